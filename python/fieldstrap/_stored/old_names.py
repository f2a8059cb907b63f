"""The one table of all the names that older pickles hold."""

import importlib
import sys
from types import ModuleType

_PUBLIC = "fieldstrap"
_RESULTS = "fieldstrap.results"
_STATS = "fieldstrap.stats"
_RECORDS = "fieldstrap._stored"
_RETIRED = "fieldstrap._stored.retired"

#: Each old module in the package, the module that has its names today, and those names. "old:new" is a renaming.
OLD_NAMES = [
    ("_calls.association", _PUBLIC, "association_test"),
    ("_calls.bootstrap", _PUBLIC, "bootstrap"),
    ("_calls.changepoint", _PUBLIC, "changepoint_test"),
    ("_calls.changepoint", _RETIRED, "ChangePoint"),
    ("_calls.estimates", _PUBLIC, "fit_ar periodogram spectral_density"),
    ("_calls.isotropy", _PUBLIC, "isotropy_test"),
    ("_calls.regress", _PUBLIC, "regress"),
    ("_calls.resample", _PUBLIC, "iter_resamples resample"),
    ("_calls.scan", _PUBLIC, "scan_test"),
    ("_calls.series_tests", _PUBLIC, "changepoint_test unit_root_test"),
    ("_calls.stations", _PUBLIC, "station_means station_shift_test"),
    ("_calls.trend", _PUBLIC, "trend_test"),
    ("_calls.unit_root", _PUBLIC, "unit_root_test"),
    ("_calls.unit_root", _RETIRED, "UnitRoot"),
    ("_input.coords", _RETIRED, "Described"),
    ("_input.declared", _RECORDS, "Declared"),
    ("_input.labels", _RECORDS, "Labels"),
    ("_input.lags", _RECORDS, "NamedLag"),
    ("_input.series", _RECORDS, "Reading"),
    ("_methods", _PUBLIC, "Block DependentWild Fourier Hybrid PairBlock Sieve Subsample Surrogate"),
    ("_methods.block", _PUBLIC, "Block"),
    ("_methods.dependent_wild", _PUBLIC, "DependentWild"),
    ("_methods.fourier", _PUBLIC, "Fourier"),
    ("_methods.hybrid", _PUBLIC, "Hybrid"),
    ("_methods.pair_block", _PUBLIC, "PairBlock"),
    ("_methods.sieve", _PUBLIC, "Sieve"),
    ("_methods.subsample", _PUBLIC, "Subsample"),
    ("_methods.surrogate", _PUBLIC, "Surrogate"),
    ("_results.bootstrap", _RESULTS, "BootstrapResult StationMeans VarianceParts"),
    ("_results.estimates", _RESULTS, "ARFit Spectrum"),
    ("_results.hypothesis", _RESULTS, "HypothesisTest:AssociationTest IsotropyTest ScanTest"),
    ("_results.intervals", _RESULTS, "ConfidenceInterval"),
    ("_results.intervals", _RECORDS, "IntervalRule"),
    ("_results.maps", _RECORDS, "Totals benjamini_hochberg holm simes"),
    ("_results.procedures", _RECORDS, "GridKernel WildSieve"),
    ("_results.regression", _RESULTS, "Regression RegressionMaps"),
    ("_results.series", _RESULTS, "AssociationMap ChangePointTest UnitRootTest"),
    ("_results.series", _RECORDS, "_familywise:familywise_from_totals _field:field_from_totals"),
    ("_results.shifts", _RESULTS, "ShiftTest"),
    ("_results.trend", _RESULTS, "SlopeTest TrendTest"),
    ("_results.trend", _RECORDS, "_critical:interpolated_critical_value _crossing:slope_at_statistic"),
    ("_sampling.series", _RETIRED, "SeriesPlan _run_chunk:run_chunk_of_format_1"),
    ("_series.index", _RETIRED, "Index"),
    ("_series.plan", _RETIRED, "Plan run_chunk _records_of:records_of _totals_of:totals_of"),
    ("_series.slopes", _RETIRED, "Slope"),
    ("_statistics.autoregressive", _STATS, "ARCoefficients"),
    ("_statistics.moments", _STATS, "Correlogram Covariance Mean Quantile Semivariogram Variance"),
    ("_statistics.spectral", _STATS, "SpectralDensity SpectralDistribution SpectralMean"),
    ("_statistics.whittle", _STATS, "Whittle"),
    ("_stored", _RETIRED, "_run_chunk:run_chunk_of_format_1"),
    ("_validity", _PUBLIC, "ValidityWarning"),
]


def _module(name: str) -> ModuleType:
    """The module of this name. One that is gone is made anew and empty, and so are its parents."""
    if name not in sys.modules:
        _module(name.rpartition(".")[0])
        sys.modules[name] = ModuleType(name)
    return sys.modules[name]


def install() -> None:
    """Lets `pickle` find today's object under each old name."""
    for old_module, new_module, names in OLD_NAMES:
        for name in names.split():
            old_name, _, new_name = name.partition(":")
            found = getattr(importlib.import_module(new_module), new_name or old_name)
            setattr(_module(f"fieldstrap.{old_module}"), old_name, found)

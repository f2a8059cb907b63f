"""Bootstrap intervals and tests for series, rasters, volumes and scattered stations."""

import importlib as _importlib
import typing as _typing

__all__ = [
    "ARFit",
    "Block",
    "BootstrapResult",
    "DependentWild",
    "Fourier",
    "Hybrid",
    "PairBlock",
    "Sieve",
    "Spectrum",
    "Subsample",
    "Surrogate",
    "ValidityWarning",
    "association_test",
    "bootstrap",
    "changepoint_test",
    "fit_ar",
    "isotropy_test",
    "iter_resamples",
    "periodogram",
    "resample",
    "scan_test",
    "spectral_density",
    "station_means",
    "station_shift_test",
    "stats",
    "unit_root_test",
]

# Each name is loaded at its first use, which keeps `import fieldstrap` instant.
_MODULES = {
    "._calls.association": ("association_test",),
    "._calls.bootstrap": ("bootstrap",),
    "._calls.estimates": ("fit_ar", "periodogram", "spectral_density"),
    "._calls.isotropy": ("isotropy_test",),
    "._calls.resample": ("iter_resamples", "resample"),
    "._calls.scan": ("scan_test",),
    "._calls.series_tests": ("changepoint_test", "unit_root_test"),
    "._calls.stations": ("station_means", "station_shift_test"),
    "._core": ("__version__",),
    "._methods": ("Block", "DependentWild", "Fourier", "Hybrid", "PairBlock", "Sieve", "Subsample", "Surrogate"),
    "._results.bootstrap": ("BootstrapResult",),
    "._results.estimates": ("ARFit", "Spectrum"),
    "._validity": ("ValidityWarning",),
}

if _typing.TYPE_CHECKING:
    from . import stats
    from ._calls.association import association_test
    from ._calls.bootstrap import bootstrap
    from ._calls.estimates import fit_ar, periodogram, spectral_density
    from ._calls.isotropy import isotropy_test
    from ._calls.resample import iter_resamples, resample
    from ._calls.scan import scan_test
    from ._calls.series_tests import changepoint_test, unit_root_test
    from ._calls.stations import station_means, station_shift_test
    from ._core import __version__ as __version__
    from ._methods import Block, DependentWild, Fourier, Hybrid, PairBlock, Sieve, Subsample, Surrogate
    from ._results.bootstrap import BootstrapResult
    from ._results.estimates import ARFit, Spectrum
    from ._validity import ValidityWarning
else:

    def __getattr__(name: str) -> object:
        if name == "stats":
            return _importlib.import_module(".stats", __name__)
        for module, names in _MODULES.items():
            if name in names:
                return globals().setdefault(name, getattr(_importlib.import_module(module, __name__), name))
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})

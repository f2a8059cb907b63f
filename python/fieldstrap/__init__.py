"""Bootstrap intervals and tests for series, rasters, volumes and scattered stations."""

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

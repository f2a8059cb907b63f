"""Bootstrap intervals and tests for series, rasters, volumes and scattered stations."""

from . import _storable, _stored, results, stats
from ._association.association import association_test
from ._bootstrap.methods import Block, Fourier, Hybrid, PairBlock, Sieve, Subsample, Surrogate
from ._bootstrap.resample import iter_resamples, resample
from ._core import __version__ as __version__
from ._cycles.coherence import coherence_test
from ._cycles.peaks import peak_test
from ._diagnostics import ValidityWarning
from ._error_bars.bootstrap import bootstrap
from ._regression.regress import regress
from ._regression.robust import robust_errors
from ._series.changepoint import changepoint_test
from ._series.changes import changepoints
from ._series.difference import difference_test
from ._series.methods import Averaged
from ._series.trend import trend_test
from ._series.unit_root import unit_root_test
from ._spatial.isotropy import isotropy_test
from ._spatial.scan import scan_test
from ._spatial.stations.dependent_wild import DependentWild
from ._spatial.stations.means import station_means
from ._spatial.stations.shifts import station_shift_test
from ._spatial.variogram import variogram
from ._spectral.autoregression import fit_ar
from ._spectral.density import periodogram, spectral_density
from .results import ARFit, BootstrapResult, Spectrum

__all__ = [
    "ARFit",
    "Averaged",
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
    "changepoints",
    "coherence_test",
    "difference_test",
    "fit_ar",
    "isotropy_test",
    "iter_resamples",
    "peak_test",
    "periodogram",
    "regress",
    "resample",
    "results",
    "robust_errors",
    "scan_test",
    "spectral_density",
    "station_means",
    "station_shift_test",
    "stats",
    "trend_test",
    "unit_root_test",
    "variogram",
]

_storable.publish(
    __name__, *(globals()[name] for name in __all__ if name not in (*results.__all__, "results", "stats"))
)
_stored.open_older_formats()

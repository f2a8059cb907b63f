"""Bootstrap intervals and tests for series, rasters, volumes and scattered stations."""

from . import _stored as _stored, _views as _views, stats as stats
from ._calls.association import association_test as association_test
from ._calls.bootstrap import bootstrap as bootstrap
from ._calls.changepoint import changepoint_test as changepoint_test
from ._calls.estimates import fit_ar as fit_ar, periodogram as periodogram, spectral_density as spectral_density
from ._calls.isotropy import isotropy_test as isotropy_test
from ._calls.regress import regress as regress
from ._calls.resample import iter_resamples as iter_resamples, resample as resample
from ._calls.scan import scan_test as scan_test
from ._calls.stations import station_means as station_means, station_shift_test as station_shift_test
from ._calls.trend import trend_test as trend_test
from ._calls.unit_root import unit_root_test as unit_root_test
from ._core import __version__ as __version__
from ._diagnostics import ValidityWarning as ValidityWarning
from ._methods import (
    Block as Block,
    DependentWild as DependentWild,
    Fourier as Fourier,
    Hybrid as Hybrid,
    PairBlock as PairBlock,
    Sieve as Sieve,
    Subsample as Subsample,
    Surrogate as Surrogate,
)
from ._results.bootstrap import BootstrapResult as BootstrapResult
from ._results.estimates import ARFit as ARFit, Spectrum as Spectrum

# A type checker would take a computed `__all__` for an empty one.
globals()["__all__"] = [name for name in dir() if not name.startswith("_")]

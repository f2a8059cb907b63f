"""The types of all that the calls return, for annotations and `isinstance`. They are not meant to be built by hand."""

from ._association.grids import AssociationTest
from ._association.index import AssociationMap
from ._association.lags import LaggedAssociation
from ._association.sites import SiteAssociation
from ._bootstrap.result import BootstrapResult, VarianceParts
from ._cycles.coherence_result import CoherenceMap, CoherenceTest
from ._cycles.peak_result import PeakTest
from ._display import Result
from ._inference.hypothesis import HypothesisTest
from ._inference.intervals import ConfidenceInterval
from ._inference.prediction import Prediction
from ._regression.results.coefficients import Contrast
from ._regression.results.maps import RegressionMaps
from ._regression.results.regression import Regression
from ._series.changepoint_result import ChangePointTest
from ._series.changes_result import ChangePoints
from ._series.difference_result import DifferenceTest
from ._series.result import SeriesTest
from ._series.slope_result import SlopeTest
from ._series.trend_result import TrendTest
from ._series.unit_root import UnitRootTest
from ._spatial.isotropy import IsotropyTest
from ._spatial.scan_result import ScanTest
from ._spatial.stations.means import StationMeans
from ._spatial.stations.shifts_result import ShiftTest
from ._spatial.variogram import Variogram
from ._spectral.autoregression import ARFit
from ._spectral.density import Spectrum
from ._storable import publish as _publish

__all__ = [
    "ARFit",
    "AssociationMap",
    "AssociationTest",
    "BootstrapResult",
    "ChangePointTest",
    "ChangePoints",
    "CoherenceMap",
    "CoherenceTest",
    "ConfidenceInterval",
    "Contrast",
    "DifferenceTest",
    "HypothesisTest",
    "IsotropyTest",
    "LaggedAssociation",
    "PeakTest",
    "Prediction",
    "Regression",
    "RegressionMaps",
    "Result",
    "ScanTest",
    "SeriesTest",
    "ShiftTest",
    "SiteAssociation",
    "SlopeTest",
    "Spectrum",
    "StationMeans",
    "TrendTest",
    "UnitRootTest",
    "VarianceParts",
    "Variogram",
]

_publish(__name__, *(globals()[name] for name in __all__))

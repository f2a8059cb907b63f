"""What methods and statistics tell each other."""

from .abilities import ANY_GAPS, OF_VALUES, STATISTICS, Abilities, Can
from .advice import first_able, given_or, require
from .bound import Bound
from .method import ArrayMethod, Draws, Fitted, GridMethod, Method, Samples, as_size, pivots
from .model import ModelMethod
from .replicates import Replicates
from .source import Maker, Source

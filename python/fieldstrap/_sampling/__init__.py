"""What methods and statistics tell each other."""

from .abilities import STATISTICS, Abilities, Can
from .advice import given_or, require
from .bound import Bound
from .method import ArrayMethod, Draws, Fitted, GridMethod, Method, ModelMethod, Samples, as_size
from .source import Maker, Source

"""The resampling methods, one to a file. `DependentWild` lives with the stations."""

from .abilities import Can
from .base import GridMethod, Method, ReplicateMethod
from .block import Block
from .fourier import Fourier
from .hybrid import Hybrid
from .pair_block import PairBlock
from .sieve import Sieve
from .subsample import Subsample
from .surrogate import Surrogate

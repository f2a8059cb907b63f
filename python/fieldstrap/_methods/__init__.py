"""One file a method. Stored results name them from here."""

from .block import Block
from .dependent_wild import DependentWild
from .fourier import Fourier
from .hybrid import Hybrid
from .pair_block import PairBlock
from .sieve import Sieve
from .subsample import Subsample
from .surrogate import Surrogate

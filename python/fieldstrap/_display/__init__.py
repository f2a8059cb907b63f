"""What the summaries, tables and plots of all results share."""

from .result import Result
from .summary import Summary

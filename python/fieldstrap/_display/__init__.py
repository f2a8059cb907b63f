"""What the summaries, tables and plots of all results share."""

from .result import Result, reported
from .summary import Summary

"""Summaries and plots. They only read results, and register themselves for each type."""

from . import estimate_plots, finding_plots, text

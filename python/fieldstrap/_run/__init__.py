"""Runs a fitted sampler: seeds, threads, progress and executors."""

from .jobs import CoreJob, batch_size, side_by_side
from .progress import reporting
from .run import Job, Run, ranges, threads

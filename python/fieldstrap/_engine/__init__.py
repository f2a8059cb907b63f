"""Runs a fitted sampler: seeds, threads, progress and executors."""

from .jobs import CoreJob, batch_size, draw
from .progress import reporting
from .run import Job, Run, ranges, threads

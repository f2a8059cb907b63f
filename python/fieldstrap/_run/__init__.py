"""Runs a fitted sampler: seeds, threads, progress, executors and memory."""

from .jobs import CoreJob, batch_size, side_by_side
from .keywords import RunKeywords
from .lazy import Lazy
from .progress import reporting
from .run import REPLICATES_PER_TASK, Job, Run, Task, ranges, threads

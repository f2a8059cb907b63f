"""Runs a fitted sampler: seeds, threads, progress and executors."""

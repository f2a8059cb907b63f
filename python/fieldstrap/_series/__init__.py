"""Tests along time, of one series or of every series of a cube: trends, change points and unit roots.

A call writes a `Specification`, and `driver.run_test` runs it and returns a `TestOutput`, from which the call builds
its result.
"""

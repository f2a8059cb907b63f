"""Regression with errors that allow for dependence.

`regress.py` reads the arguments into a `Design`. An estimator (`least_squares.py`) makes a `Fit` of it, and a kind of
`Dependence` (`along_time.py`, `over_sites.py`, `over_grid.py`) makes an `Inference` of that. `model.py` has those
records.
"""

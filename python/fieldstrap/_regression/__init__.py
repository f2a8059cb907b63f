"""Regression with errors that allow for dependence.

`regress.py` reads the arguments into a `Design`. One of the `estimators` makes a `Fit` of it, a kind of `_dependence`
makes an `Inference` of that, and one of the `results` shows it.
"""

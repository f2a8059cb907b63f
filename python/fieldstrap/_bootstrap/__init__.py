"""`resample`, and the methods and statistics of `bootstrap`.

A statistic is bound to its data (`bound.py`). A method is fitted to the data (`source.py`), and draws the bound
statistic (`draws.py`). `_error_bars/bootstrap.py` puts those draws in the data's units.
"""

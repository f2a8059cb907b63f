"""`bootstrap` and `resample`, with their methods and statistics.

A statistic is bound to its data (`bound.py`). A method is fitted to the data (`source.py`), and draws the bound
statistic (`draws.py`). `bootstrap.py` puts those draws in the data's units.
"""

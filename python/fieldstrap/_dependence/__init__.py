"""The kinds of dependence. Each makes an `Inference` of any `Fit`, and knows no estimator.

| file | the rows are |
| --- | --- |
| `time.py` | the dates of one series |
| `dates.py` | a panel's, and all those of a date depend on each other |
| `sites.py`, `grid.py` | sites or cells. `space.py` has what the two share, and `site_periods.py` a panel of sites |
| `clusters.py` | in groups, one way or two |

`given.py` takes any of them to a model that was fitted elsewhere. `design.py` and `model.py` hold the records in which
they meet the estimators.
"""

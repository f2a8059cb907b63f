"""One short record, with dates of several frequencies."""

import numpy as np
import pandas as pd

import fieldstrap as fs

RUN = {"n_resamples": 19, "rng": 0}
N = 240
STEP = np.arange(N)
MONTHS = pd.date_range("1990", periods=N, freq="MS")
_rng = np.random.default_rng(0)
X, NOISE = _rng.standard_normal((2, N))
SERIES = pd.DataFrame({"x": X, "y": np.roll(X, 1) + 0.3 * NOISE})
LAG_SLOPE = np.polyfit(X[:-1], SERIES.y[1:], 1)[0]
WEEKS = pd.date_range("2012-01-02", periods=N, freq="7D")
DAYS = pd.date_range("2011-09-01", periods=N)


def lag_slope(table, **keywords):
    return fs.regress("y ~ lag(x)", table, **keywords, **RUN).estimate[-1]


CALLS_ON_DATES = {
    "trend": lambda dates: fs.trend_test(pd.Series(NOISE, dates), **RUN),
    "regress": lambda dates: fs.regress("y ~ x", SERIES.assign(date=dates), **RUN),
    "bootstrap": lambda dates: fs.bootstrap(pd.Series(NOISE, dates), np.mean, **RUN),
    "association": lambda dates: fs.association_test(pd.Series(X, dates), pd.Series(NOISE, dates), **RUN),
}

"""The data and the calls that several parts of the benchmark share."""

from functools import partial

import numpy as np
from scipy import ndimage, signal

import fieldstrap as fs

LAGS = {
    1: [(1,), (2,), (3,), (4,), (5,)],
    2: [(1, 0), (0, 1), (1, 1), (2, 0), (0, 2)],
    3: [(1, 0, 0), (0, 1, 0), (0, 0, 1), (1, 1, 0), (0, 1, 1)],
}
RNG = np.random.default_rng(0)
RUN = {"rng": 0, "workers": 2, "progress": False}


def data(*shape):
    """Autoregressive along each axis, plus a little white noise so that no low order fits it exactly."""
    x = RNG.standard_normal(shape)
    for axis in range(len(shape)):
        x = signal.lfilter([0.8], [1, -0.6], x, axis=axis)
    return np.ascontiguousarray(x + 0.2 * RNG.standard_normal(shape))


def correlogram(x, count, workers, method=None):
    statistic = fs.stats.Correlogram(LAGS[x.ndim])
    return partial(fs.bootstrap, x, statistic, method=method, n_resamples=count, rng=0, workers=workers, progress=False)


def sites(count, columns):
    """One site per unit area, with dependence over about two units."""
    side = np.sqrt(count)
    coords = RNG.uniform(0, side, (count, 2))
    fields = (ndimage.gaussian_filter(RNG.standard_normal((int(2 * side) + 2,) * 2), 1.5) for _ in range(columns))
    values = np.column_stack([ndimage.map_coordinates(each, 2 * coords.T, order=1) for each in fields])
    return values + 0.05 * RNG.standard_normal(values.shape), coords


def monthly_cube(count):
    import pandas as pd
    import xarray as xr

    noise = signal.lfilter([1], [1, -0.5], RNG.standard_normal((count, 480)))
    dates = pd.date_range("1980", periods=480, freq="MS")
    return xr.DataArray(noise + 3 * np.sin(np.arange(480) * np.pi / 6), {"time": dates}, ("pixel", "time"))

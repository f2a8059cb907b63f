import dataclasses
from decimal import Decimal

import dask.array as da
import naive
import numpy as np
import pandas as pd
import polars as pl
import pytest
import xarray as xr
from numpy.testing import assert_array_equal

import fieldstrap as fs

X = np.rint(10 * naive.dependent(np.random.default_rng(2), (12, 15)))


def replicates(data):
    return fs.resample(data, n_resamples=2, rng=0)


def unaligned(x):
    return np.frombuffer(b"\0" + x.tobytes(), offset=1).reshape(x.shape)


@pytest.mark.parametrize(
    "form",
    [
        np.ndarray.tolist,
        np.asfortranarray,
        unaligned,
        np.ma.array,
        xr.DataArray,
        lambda x: da.from_array(x, chunks=5),
        lambda x: x[::-1].copy()[::-1],
        lambda x: np.repeat(x, 2, axis=1)[:, ::2],
        lambda x: [[Decimal(value) for value in row] for row in x],
        *(lambda x, dtype=dtype: x.astype(dtype) for dtype in (">f8", "f2", "f4", np.longdouble, "i2", ">i8", object)),
    ],
)
def test_every_form_of_an_array_gives_the_same_numbers(form):
    assert_array_equal(replicates(form(X)), replicates(X))


def test_memory_maps_booleans_and_tuples_of_numbers(tmp_path):
    np.save(tmp_path / "x.npy", X)
    assert_array_equal(replicates(np.load(tmp_path / "x.npy", mmap_mode="r")), replicates(X))
    assert_array_equal(replicates(X > 30), replicates((X > 30) * 1.0))
    assert_array_equal(replicates(tuple(X[0])), replicates(X[0]))


def test_every_form_of_missing_is_nan():
    series, gone = X.ravel(), np.arange(X.size) % 17 == 3
    with_nan, with_none = np.where(gone, np.nan, series), np.where(gone, None, series.astype(int)).tolist()
    hidden = np.ma.array(np.where(gone, np.inf, series), mask=gone)

    class FileVariable:
        def __array__(self, dtype=None, copy=None):
            return hidden

    for form in [
        hidden,
        FileVariable(),
        with_none,
        list(hidden),
        pd.Series(with_none, dtype="Int64"),
        pd.Series(with_none, dtype="Float32"),
        pd.Series([pd.NA if value is None else value for value in with_none]),
        pd.array(with_none),
        pl.Series(with_none),
    ]:
        assert_array_equal(replicates(form), replicates(with_nan))
    assert_array_equal(replicates(list(hidden.reshape(X.shape))), replicates(with_nan.reshape(X.shape)))
    assert np.isinf(hidden.data[gone]).all()


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ([1, 2, np.inf, 4, 5], "1 infinite"),
        (X + 1j, "complex"),
        (["a", "b", "c", "d"], "text"),
        (pd.Series(["a", "b", "c", "d"]), "text"),
        (pl.Series(["a", "b", "c", "d"]), "text"),
        (np.arange(9).astype("datetime64[D]"), "dates"),
        ([], "empty"),
        (3.0, "single number"),
        (None, "single number"),
        (np.full(20, 0.1), "constant"),
        ([1, 2, 3], "too short"),
        (np.full(9, np.nan), "all 9 cells are missing"),
        (np.ones((3, 3, 3, 3)), "4 axes"),
        ([[1, 2, 3], [4, 5]], "ragged"),
        (X * 1e200, "rescale"),
        (X * 1e-200, "rescale"),
        (pd.DataFrame(X), "a grid or several series"),
        (pl.DataFrame(X), "a grid or several series"),
        (xr.Dataset({"rain": ("t", X[0])}), "rain"),
        ((X, X[1:]), "must be equal"),
    ],
)
def test_bad_data_gets_its_own_message(data, message):
    with pytest.raises((ValueError, TypeError), match=message):
        replicates(data)


@pytest.mark.parametrize(
    ("kind", "name", "value"),
    [
        (fs.Fourier, "scheme", "Wild"),
        (fs.Fourier, "bandwidth", 0),
        (fs.Fourier, "bandwidth", (0.1, np.nan)),
        (fs.Fourier, "prewhiten", "no"),
        (fs.Sieve, "order", -1),
        *(
            (kind, "size", size)
            for kind in (fs.Block, fs.Subsample, fs.PairBlock, fs.Hybrid)
            for size in (0, -1, 2.5, True)
        ),
        (fs.Subsample, "step", 0),
        (fs.stats.Quantile, "q", 50),
        (fs.stats.Covariance, "lags", []),
        (fs.stats.Correlogram, "lags", 1.5),
        (fs.stats.SpectralMean, "psi", 1),
    ],
)
def test_a_bad_setting_is_named_when_it_is_made(kind, name, value):
    with pytest.raises((ValueError, TypeError), match=name):
        kind(**{name: value})


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("n_resamples", 0),
        ("n_resamples", 1),
        ("workers", -1),
        ("rng", -1),
        ("rng", "seed"),
        ("batch", 0),
        ("progress", "yes"),
        ("executor", 4),
        ("method", "wild"),
        ("method", fs.Fourier),
        ("vectorized", 1),
    ],
)
def test_a_bad_keyword_is_named(name, value):
    with pytest.raises((ValueError, TypeError), match=name):
        fs.bootstrap(X, np.mean, **{name: value})


@pytest.mark.parametrize("lags", [[1], [(12, 0)], [(1, 0, 0)], [{"time": 1}]], ids=str)
def test_a_lag_must_fit_the_grid(lags):
    with pytest.raises(ValueError, match="lag"):
        fs.stats.Covariance(lags)(X)


def test_methods_are_frozen_keyword_only_values():
    assert {fs.Block(size=[3, 4]), fs.Block(size=np.array([3, 4]))} == {fs.Block(size=(3, 4))}
    assert len({fs.DependentWild(coords=X[:, :2]), fs.DependentWild(coords=X[:, :2].tolist())}) == 1
    with pytest.raises(dataclasses.FrozenInstanceError):
        fs.Block().size = 3
    with pytest.raises(TypeError):
        fs.Block(3)

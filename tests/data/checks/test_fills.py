"""Fill values, declared or not, and the wrappers round an array."""

import dask.array as da
import numpy as np
import pandas as pd
import pint
import polars as pl
import pytest
import xarray as xr
from conftest import no_warning
from numpy.testing import assert_allclose, assert_array_equal

import fieldstrap as fs

Z = np.random.default_rng(0).standard_normal((30, 40))
GONE = np.indices(Z.shape)[0] < 3
UNITS = pint.UnitRegistry()
mean = fs.stats.Mean()


def filled(value, dtype=float):
    return np.where(GONE, value, Z).astype(dtype)


@pytest.mark.parametrize(
    ("values", "attrs"),
    [
        *((filled(-9999), {name: -9999}) for name in ("_FillValue", "missing_value", "nodata", "NoData")),
        (filled(-9999), {"nodatavals": (-9999.0,)}),
        (filled(-9999), {"GDAL_NODATA": "-9999"}),
        (filled(np.where(Z > 0, -1, -2)), {"missing_value": [-1, -2], "nodata": None}),
        (filled(9.96921e36, "f4"), {"_FillValue": 9.96921e36}),
        (filled(-np.finfo(float).max), {"nodata": -np.finfo(float).max}),
        (filled(-np.inf), {"_FillValue": -np.inf}),
        (filled(77), {"valid_range": [-10, 10]}),
        (filled(77), {"valid_max": 10.0}),
        (filled(-77), {"valid_min": np.float32(-10)}),
    ],
)
@pytest.mark.parametrize("chunked", [False, True])
def test_declared_fills_are_missing(values, attrs, chunked):
    kept = values.copy()
    with no_warning():
        assert mean(xr.DataArray(da.from_array(values, 7) if chunked else values, attrs=attrs)) == pytest.approx(
            Z[3:].mean(), abs=1e-7
        )
    assert_array_equal(values, kept)


@pytest.mark.parametrize("decode", [False, True])
@pytest.mark.parametrize("unsigned", [False, True])
def test_packed_integers_are_read_as_the_netcdf_library_reads_them(tmp_path, decode, unsigned):
    import netCDF4

    packed = np.rint(30 * Z + 128 * unsigned).clip(-120, 250).astype("u1" if unsigned else "i2")
    packed[0], packed[1] = 255, 253
    stored = packed.view("i1") if unsigned else packed
    attrs = {"scale_factor": 0.1, "add_offset": 273.0, "_FillValue": stored[0, 0]}
    attrs |= {"_Unsigned": "true"} if unsigned else {"valid_range": np.array([-120, 250], "i2")}
    xr.DataArray(stored, name="t", attrs=attrs).to_netcdf(tmp_path / "t.nc")
    with netCDF4.Dataset(tmp_path / "t.nc") as file:
        want = file["t"][:].mean()
        assert mean(file["t"]) == pytest.approx(want)
    with no_warning():
        assert mean(xr.load_dataarray(tmp_path / "t.nc", mask_and_scale=decode)) == pytest.approx(want)


def test_attributes_that_outlived_their_data_are_named_and_not_applied():
    with pytest.warns(fs.ValidityWarning, match="valid range.*were kept"):
        assert mean(xr.DataArray(Z, attrs={"valid_min": 0})) == pytest.approx(Z.mean())
    with pytest.warns(fs.ValidityWarning, match="unpacked already"):
        assert mean(xr.DataArray(Z, attrs={"scale_factor": 0.01})) == pytest.approx(Z.mean())


@pytest.mark.parametrize(
    ("value", "cells", "rest"),
    [
        (9.96921e36, 1, Z),
        (-3.4028235e38, 5, Z),
        (1e20, 600, Z),
        (-9999, 36, Z),
        (-9999, 1, 2000 + 800 * Z),
        (-999, 2, np.exp(6 + Z)),
        (-99.9, 1, 10 * Z),
        (-32768, 900, Z > 0),
        (255, 40, np.rint(Z + 5)),
        (0, 50, 285 + 3 * Z),
    ],
)
def test_an_undeclared_fill_is_named_with_its_count_and_a_mend_that_works(value, cells, rest):
    data = np.where(np.arange(Z.size).reshape(Z.shape) < cells, value, rest)
    with pytest.warns(fs.ValidityWarning, match=f" in {cells} cell") as caught:
        fs.bootstrap(data, mean, n_resamples=9)
    mended = eval(str(caught[0].message).partition("as by ")[2].split(").")[0] + ")")
    assert mean(mended) == pytest.approx(rest.ravel()[cells:].mean())


@pytest.mark.parametrize(
    "call",
    [
        lambda x: fs.scan_test(x, 3, n_resamples=9),
        lambda x: fs.association_test(Z, x, n_resamples=9),
        lambda x: fs.resample((Z, x), n_resamples=1),
        lambda x: fs.changepoint_test(pl.DataFrame(x), axis=0, n_resamples=9),
        lambda x: fs.changepoint_test(da.from_array(x, 7), axis=0, n_resamples=9).compute(),
        lambda x: fs.station_means(pd.DataFrame(x), Z[:, :2], n_resamples=9),
        lambda x: fs.bootstrap(x, np.mean, method=fs.DependentWild(coords=Z[:, :2]), n_resamples=9),
        lambda x: fs.station_means(Z.ravel()[:600], x.reshape(-1, 2), n_resamples=9),
        fs.periodogram,
        mean,
    ],
)
def test_every_call_names_an_undeclared_fill(call):
    with pytest.warns(fs.ValidityWarning, match="-9999 in 120 cells"):
        call(filled(-9999))


def test_heavy_tails_dry_days_and_codes_of_classes_are_no_fills(rng):
    with no_warning():
        for size in [20, 200, 5000] * 30:
            z = rng.standard_normal(size)
            for x in (rng.standard_cauchy(size), np.exp(4 * z), np.maximum(z - 1.3, 0) ** 2, rng.zipf(1.7, size)):
                mean(x)
            for x in (255 * (z > 0), (128 + 90 * z).clip(0, 255).round(), rng.poisson(0.05, size), 1e100 * z):
                mean(x)
            mean(np.where(z > 0, 5 + 10 * rng.exponential(size=size), 0))


@pytest.mark.may_warn("untested-series")
def test_a_lazy_cube_gets_its_declared_fills(rng):
    values = rng.standard_normal((40, 3, 4))
    values[:, 0] = np.where(np.arange(40)[:, None] < 38, -9999, 0.0)
    clean, dressed = np.where(values == -9999, np.nan, values), xr.DataArray(values, attrs={"_FillValue": -9999})
    got, want = (fs.changepoint_test(each, axis=0, n_resamples=19, rng=0).pvalue for each in (dressed.chunk(2), clean))
    assert_array_equal(got, want)


@pytest.mark.parametrize(
    "wrap",
    [
        lambda x: UNITS.Quantity(x, "m"),
        lambda x: UNITS.Quantity(da.from_array(x, 7), "m"),
        lambda x: [UNITS.Quantity(row, "m") for row in x],
        lambda x: [xr.DataArray(row, attrs={"_FillValue": 50}) for row in x.data],
        lambda x: xr.DataArray(UNITS.Quantity(x.filled(np.nan), "m")),
    ],
)
def test_a_mask_survives_its_wrapper(wrap):
    assert_allclose(mean(wrap(np.ma.array(filled(50), mask=GONE))), Z[3:].mean())

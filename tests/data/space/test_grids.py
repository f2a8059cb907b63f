"""Grids keep their meaning: CF encodings, projections, maps, and the ways in which a result is carried on."""

import io
import warnings
from concurrent.futures import ThreadPoolExecutor

import cartopy.crs as ccrs
import dask
import matplotlib.pyplot as plt
import netCDF4
import numpy as np
import pyproj
import pytest
import rasterio
import rioxarray  # noqa: F401
import xarray as xr
from conftest import no_warning
from numpy.testing import assert_allclose, assert_array_equal

import fieldstrap as fs

RUN = {"n_resamples": 99, "rng": 0}


def slopes_every_way(cube):
    """With the warnings of each run."""
    with ThreadPoolExecutor(2) as pool:
        for data, keywords in (
            (cube, {}),
            (cube.chunk(x=1, time=7), {}),
            (cube.chunk(x=40), {}),
            (cube, {"executor": pool}),
        ):
            with warnings.catch_warnings(record=True) as caught:
                warnings.simplefilter("always")
                result = fs.trend_test(data, axis="time", **keywords, **RUN).compute()
            yield result, [str(each.message) for each in caught if each.category is fs.ValidityWarning]


def test_anomalies_under_an_old_range_are_all_kept_with_one_warning_however_they_are_run(rng):
    totals = xr.DataArray(rng.gamma(20, 40, (30, 70)), dims=("time", "x"), attrs={"valid_min": 0})
    anomalies = (totals - totals.mean("time")).assign_attrs(totals.attrs)
    for result, messages in slopes_every_way(anomalies):
        assert (result.n_observations == 30).all()
        assert len(messages) == 1
        assert "kept" in messages[0]
    for series in (anomalies[:, 0], anomalies[:, 0].copy(data=np.resize([-1.3, -0.3, 0.7], 30))):
        with pytest.warns(fs.ValidityWarning, match="kept"):
            assert fs.stats.Mean()(series) == pytest.approx(float(series.mean()))


def test_a_large_cube_is_judged_once_by_windows(rng):
    cube = xr.DataArray(rng.standard_normal((12, 100_000)), dims=("time", "x"), attrs={"valid_min": 0})
    with pytest.warns(fs.ValidityWarning, match="kept"):
        lazy = fs.trend_test(cube.chunk(x=1000), axis="time", **RUN)
    assert (lazy.n_observations[:1000] == 12).all()


@pytest.mark.parametrize("seed", range(24))
def test_a_random_encoding_gives_netcdf4s_values(tmp_path, seed):
    rng = np.random.default_rng(seed)
    kind = ["i1", "i2", "i4", "f4"][seed % 4]
    is_unsigned = kind in ("i1", "i2") and rng.random() < 0.6
    top = {"i1": 250 if is_unsigned else 120, "i2": 60_000 if is_unsigned else 30_000}.get(kind, 10_000)
    stored = rng.integers(1, top - 4, (30, 6))
    flags = {"_FillValue": top + 3, "missing_value": top + 1, "valid_range": top + 2}
    declared = [name for name in flags if rng.random() < 0.6]
    for name in declared:
        stored[rng.random(stored.shape) < 0.04] = flags[name]

    def typed(values):
        return np.array(values).astype(kind)

    with netCDF4.Dataset(tmp_path / "cube.nc", "w") as file:
        file.createDimension("time", 30), file.createDimension("x", 6)
        fill = typed(top + 3) if "_FillValue" in declared else False
        variable = file.createVariable("v", kind, ("time", "x"), fill_value=fill)
        variable.set_auto_maskandscale(False)
        variable[:] = typed(stored)
        attrs = {"_Unsigned": "true"} if is_unsigned else {}
        attrs |= {"missing_value": typed(top + 1)} if "missing_value" in declared else {}
        if "valid_range" in declared:
            attrs |= {"valid_range": typed([0, top])} if seed % 3 else {"valid_min": typed(0), "valid_max": typed(top)}
        if kind != "f4" and rng.random() < 0.7:
            attrs |= {"scale_factor": rng.choice([0.01, -0.5, 2.0]), "add_offset": rng.choice([0, 273.15])}
        variable.setncatts(attrs)
    with netCDF4.Dataset(tmp_path / "cube.nc") as file:
        want = fs.trend_test(np.ma.filled(file["v"][:].astype(float), np.nan), axis=0, **RUN)
    for mask_and_scale in (True, False):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", xr.SerializationWarning)
            cube = xr.load_dataarray(tmp_path / "cube.nc", mask_and_scale=mask_and_scale)
        for result, messages in slopes_every_way(cube):
            assert_array_equal(result.n_observations, want.n_observations)
            assert_allclose(result.slope, want.slope, rtol=1e-4)
            assert all("strained" in message for message in messages)


def test_a_packed_range_that_outlives_its_packing_gets_a_warning(rng):
    ndvi = xr.DataArray(rng.random(50), attrs={"valid_range": np.array([-2000, 10000], "i2")})
    with pytest.warns(fs.ValidityWarning, match="packed integers"):
        fs.trend_test(ndvi, **RUN)
    with no_warning():
        fs.trend_test((100 * ndvi).assign_attrs(valid_range=np.array([0, 100], "i2")), **RUN)


def test_declared_fills_count_in_every_argument(rng):
    y, x, weights, groups = rng.random((4, 80))
    given = {"X": x, "weights": weights, "absorb": np.floor(4 * groups), "coords": np.arange(80.0)}
    for name, values in given.items():
        filled = xr.DataArray(np.where(np.arange(80) < 5, -9999, values), attrs={"_FillValue": -9999})
        assert fs.regress(y, **given | {name: filled}, **RUN).n_dropped == 5
    assert fs.regress("y ~ x", {"y": y, "x": filled}, **RUN).n_dropped == 5


def test_the_cosine_of_a_pole_in_single_precision_is_no_negative_weight(rng):
    grid = xr.DataArray(rng.standard_normal((19, 20)), {"lat": np.linspace(-90, 90, 19, dtype="f4")}, ("lat", "lon"))
    weights = np.cos(np.deg2rad(grid.lat))
    assert weights.min() < 0
    assert fs.regress(grid, weights=weights, **RUN).estimate[0] == pytest.approx(float(grid.weighted(weights).mean()))


def rising_where(rng, is_rising, dims, coords):
    values = 0.1 * rng.standard_normal((20, *is_rising.shape)) + np.multiply.outer(np.arange(20), is_rising)
    return fs.trend_test(xr.DataArray(values, coords, ("time", *dims)), axis="time", **RUN)


def colour_at(ax, x, y, frame=None):
    """The median of a few pixels, so that a stipple does not count."""
    ax.figure.canvas.draw()
    if frame is not None:
        x, y = ax.projection.transform_point(x, y, frame)
    across, up = ax.transData.transform((x, y)).astype(int)
    pixels = np.asarray(ax.figure.canvas.buffer_rgba())[::-1][up - 4 : up + 5, across - 4 : across + 5, :3] / 255
    return np.median(pixels, axis=(0, 1))


def is_red(colour):
    return colour[0] > colour[2] + 0.15


@pytest.mark.parametrize("is_projected", [False, True])
@pytest.mark.parametrize("kind", ["curvilinear", "mesh", "projected", "across the meridian"])
def test_a_map_is_drawn_where_it_lies(rng, kind, is_projected):
    i, j = np.indices((12, 16))
    lon, lat = -20.0 + 3 * j + i, 35.0 + 2 * i + j / 4
    dims, coords = ("j", "i"), {"lon": (("j", "i"), lon % 360), "lat": (("j", "i"), lat)}
    places = [(-10, 45), (22, 50)]
    if kind == "mesh":
        lon, lat = rng.uniform([[-20], [35]], [[40], [60]], (2, 3000))
        dims, coords = (
            ("cell",),
            {
                "clon": ("cell", np.radians(lon), {"units": "radian"}),
                "clat": ("cell", np.radians(lat), {"units": "radian"}),
            },
        )
    elif kind == "projected":
        x, y = np.linspace(2e6, 6e6, 16), np.linspace(4.5e6, 1.5e6, 12)
        lon, lat = pyproj.Transformer.from_crs(3035, 4326, always_xy=True).transform(*np.meshgrid(x, y))
        dims, coords = ("y", "x"), {"x": x, "y": y, "spatial_ref": ((), 0, pyproj.CRS(3035).to_cf())}
        if not is_projected:
            places = [pyproj.Transformer.from_crs(4326, 3035, always_xy=True).transform(*place) for place in places]
    elif kind == "across the meridian":
        dims, coords = ("lat", "lon"), {"lat": np.arange(35, 59, 2), "lon": np.r_[0:45:5, 330:360:5]}
        lon = np.tile((coords["lon"] + 180) % 360 - 180, (12, 1))
    ax = plt.subplots(subplot_kw={"projection": ccrs.Robinson()} if is_projected else {})[1]
    rising_where(rng, lon < 5, dims, coords).plot(ax)
    west, east = (colour_at(ax, *place, ccrs.PlateCarree() if is_projected else None) for place in places)
    assert is_red(west)
    assert not is_red(east)
    if not is_projected and kind != "projected":
        assert np.ptp(ax.get_xlim()) < 90
    plt.close("all")


def test_stipples_show_on_dark_colours_on_thin_maps_and_alone(rng):
    thin = rising_where(rng, np.full((3, 720), True), ("lat", "lon"), {}).plot()
    dots = thin.collections[1]
    assert len(dots.get_offsets()) >= 90
    assert (dots.get_facecolors() == 1).all()
    lone = np.zeros((150, 150), bool)
    lone[40, 70] = True
    assert [70, 40] in rising_where(rng, lone, ("lat", "lon"), {}).plot().collections[1].get_offsets().tolist()
    plt.close("all")


def test_gdal_reads_the_projection_of_a_saved_map(rng, tmp_path):
    cube = xr.DataArray(
        rng.standard_normal((20, 4, 5)),
        {"y": 5e6 - 30.0 * np.arange(4), "x": 4e5 + 30.0 * np.arange(5)},
        ("time", "y", "x"),
    )
    cube = cube.rio.write_crs(32633).rio.write_coordinate_system()
    for result in (fs.trend_test(cube, axis="time", **RUN), fs.regress(cube, np.arange(20) % 3, axis="time", **RUN)):
        made = result.to_xarray()
        made.to_netcdf(tmp_path / "map.nc")
        with rasterio.open(f"netcdf:{tmp_path / 'map.nc'}:pvalue") as file:
            assert (file.crs.to_epsg(), file.res) == (32633, (30, 30))
        assert made.rio.crs.to_epsg() == result.pvalue.rio.crs.to_epsg() == 32633


def test_an_axis_may_be_named_like_a_field(rng):
    table = xr.DataArray(rng.standard_normal((30, 3)), {"location": list("abc")}, ("time", "location"))
    result = fs.changepoint_test(table, axis="time", **RUN)
    assert_array_equal(result.to_xarray()["location_"], result.location)


def test_a_lazy_result_persists(rng):
    cube = xr.DataArray(rng.standard_normal((30, 6)), dims=("time", "x"))
    for call in (fs.trend_test, fs.changepoint_test, lambda y, **run: fs.regress(y, np.arange(30) % 4, **run)):
        [persisted] = dask.persist(call(cube.chunk(x=2), axis="time", **RUN))
        assert persisted.pvalue.chunks
        xr.testing.assert_identical(persisted.compute().to_xarray(), call(cube, axis="time", **RUN).to_xarray())


@pytest.mark.may_warn("cycle", "long-dependence")
def test_every_summary_prints_on_windows():
    import calls

    for result in calls.results():
        print(result, file=io.TextIOWrapper(io.BytesIO(), encoding="cp1252"))
    step = fs.changepoint_test(np.arange(60) // 30 + np.cos(np.arange(60)) / 9, **RUN)
    assert "p <= 0.01" in str(step)


def test_a_valid_range_in_text_is_applied(rng):
    stored = rng.integers(0, 500, 60).astype(np.int16)
    stored[[5, 40]] = -32767, -32766
    series = xr.DataArray(stored, attrs={"scale_factor": 0.01, "valid_range": "-2000, 10000"})
    assert_allclose(fs.bootstrap(series, fs.stats.Mean(), **RUN).estimate, stored[stored >= 0].mean() / 100)


@pytest.mark.parametrize(
    ("crs", "unit", "metres", "names"),
    [
        ("+proj=lcc +lat_1=25 +lat_2=60 +lat_0=42.5 +lon_0=-100", "km", 1000, ("x", "y")),
        ("+proj=geos +h=35786023 +lon_0=-75 +sweep=x", "rad", 35786023, ("x", "y")),
        (27700, "m", 1, ("projection_x_coordinate", "projection_y_coordinate")),
    ],
)
def test_a_map_is_drawn_by_the_units_and_names_of_its_axes(rng, crs, unit, metres, names):
    x, y = 4e5 + 1e4 * np.arange(5), 1e5 + 1e4 * np.arange(4)
    coords = {name: (name, along / metres, {"units": unit}) for name, along in zip(names, (x, y), strict=True)}
    cube = xr.DataArray(rng.standard_normal((5, 4, 20)), coords, (*names, "time"))
    cube = cube.assign_coords(crs=((), 0, pyproj.CRS(crs).to_cf()))
    ax = plt.figure().add_subplot(projection=ccrs.PlateCarree())
    fs.trend_test(cube, **RUN).plot(ax)
    middle = pyproj.Transformer.from_crs(crs, 4326, always_xy=True).transform(x.mean(), y.mean())
    assert_allclose(ax.collections[0].get_coordinates().mean(axis=(0, 1)), middle, atol=0.01)
    plt.close("all")

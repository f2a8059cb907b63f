"""Coordinates as people hold them."""

import geopandas
import numpy as np
import pandas as pd
import polars as pl
import pytest
import xarray as xr
from conftest import no_warning
from numpy.testing import assert_allclose, assert_array_equal

import fieldstrap as fs

RUN = {"n_resamples": 999, "rng": 0}
DAYS = pd.to_datetime("2001") + pd.to_timedelta(np.cumsum(np.arange(50) % 3 + 1), "D")
VALUES = np.random.default_rng(0).standard_normal(50)


@pytest.fixture
def east(mobility):
    return mobility[mobility.lon > -90]


def error(values, coords, metric="haversine"):
    return fs.station_means(values, coords, metric=metric, **RUN).standard_error


@pytest.mark.may_warn("long-dependence")
def test_longitude_and_latitude_are_found_by_name(east):
    want, swapped = error(east.am.to_numpy(), east[["lon", "lat"]].to_numpy()), east[["lat", "lon"]]
    assert want != pytest.approx(error(east.am.to_numpy(), swapped.to_numpy()), rel=0.01)
    spellings = [
        ("Latitude", "Longitude"),
        ("LAT", "LONG"),
        ("decimalLatitude", "decimalLongitude"),
        ("lat_dd", "lng"),
        "yx",
    ]
    for coords in [
        *(swapped.set_axis(list(names), axis=1) for names in spellings),
        pl.DataFrame({"lat": east.lat.to_numpy(), "lon": east.lon.to_numpy()}),
        xr.DataArray(swapped),
        swapped.to_records(index=False),
        {"lat": east.lat, "lon": east.lon},
        (east.lat, east.lon),
        geopandas.GeoSeries.from_xy(east.lon, east.lat, crs=4326),
        geopandas.GeoDataFrame(east, geometry=geopandas.points_from_xy(east.lon, east.lat)),
    ]:
        assert error(east.am, coords) == want


def test_degrees_under_the_flat_metric_get_a_warning(east):
    for coords in (east[["lon", "lat"]], geopandas.GeoSeries.from_xy(east.lon, east.lat, crs=4326)):
        with pytest.warns(fs.ValidityWarning, match="metric='haversine'"):
            error(east.am, coords, "euclidean")
        with pytest.warns(fs.ValidityWarning, match="metric='haversine'"):
            fs.resample(east.am, fs.DependentWild(coords=coords), n_resamples=1)


@pytest.mark.may_warn("long-dependence")
def test_rows_are_matched_by_label(east):
    coords, shuffled = east[["lon", "lat"]], east.am.sort_values()
    assert_allclose(error(shuffled, coords), error(east.am, coords))
    assert_allclose(error(shuffled.iloc[1:], coords), error(shuffled.iloc[1:], coords.loc[shuffled.index[1:]]))
    renumbered = east.reset_index(drop=True)
    assert_allclose(error(renumbered.am.sort_values(), renumbered[["lon", "lat"]]), error(east.am, coords))
    first = fs.bootstrap(shuffled, np.mean, method=fs.DependentWild(coords=coords, metric="haversine"), **RUN)
    assert_array_equal(first.method.coords, coords.loc[shuffled.index])
    assert fs.bootstrap(shuffled, np.mean, method=first.method, **RUN).standard_error == first.standard_error
    with pytest.raises(ValueError, match=f"different row labels.* {east.index[0]};"):
        error(shuffled.iloc[1:], coords.iloc[1:])
    with pytest.warns(fs.ValidityWarning, match="paired by position"):
        assert error(east.am.set_axis(east.index.astype(str)), coords) == error(east.am, coords)


@pytest.mark.parametrize(
    "coords",
    [
        DAYS,
        DAYS.to_period("D"),
        DAYS - DAYS[0],
        list(DAYS.date),
        DAYS.astype(str),
        pd.Series(DAYS.tz_localize("UTC")),
        DAYS.to_frame(index=False),
        pl.Series(list(DAYS.date)),
        pl.DataFrame({"day": DAYS.to_numpy()}),
        pl.Series((DAYS - DAYS[0]).to_numpy()),
    ],
    ids=lambda coords: type(coords).__name__,
)
def test_times_count_in_days_and_the_summary_says_so(coords):
    with no_warning():
        result = fs.station_means(VALUES, coords, bandwidth=6, **RUN)
    assert_allclose(
        result.standard_error, fs.station_means(VALUES, DAYS.day_of_year, bandwidth=6, **RUN).standard_error
    )
    assert "days" in str(result)


def test_projected_points_give_their_unit_and_polygons_are_named(rng):
    points = geopandas.GeoSeries.from_xy(*rng.uniform(0, 900, (2, 50)), crs=28992)
    assert "metre" in str(fs.station_means(VALUES, points, **RUN))
    with pytest.raises(TypeError, match=r"Polygon.*centroid"):
        fs.station_means(VALUES, points.buffer(1))


@pytest.mark.may_warn("long-dependence")
def test_the_columns_of_a_shift_test_are_put_in_time_order(colorado, rng):
    years, coords = colorado.iloc[:, 3:15], colorado[["lon", "lat"]]
    for table in (years, years.add_suffix("-07-01")):
        got, want = (
            fs.station_shift_test(each, coords, metric="haversine", **RUN)
            for each in (table.iloc[:, rng.permutation(12)], table)
        )
        pd.testing.assert_frame_equal(got.to_frame(), want.to_frame())

"""What is peculiar to each library's objects, and that only `containers` knows of it."""

import re
from pathlib import Path

import geopandas
import numpy as np
import pandas as pd
import polars as pl
import pytest
import rioxarray
from dated import MONTHS, NOISE, SERIES, X
from numpy.testing import assert_allclose

import fieldstrap as fs


def test_only_the_containers_ask_what_kind_of_object_they_have():
    data = Path(fs.__file__).parent / "_data"
    asks = re.compile(r"\bis_(pandas|polars|xarray|geopandas)\w*\(|\.iloc\b|\.isel\(")
    askers = {file.relative_to(data).parts[0] for file in data.rglob("*.py") if asks.search(file.read_text("utf-8"))}
    assert askers == {"containers"}


@pytest.mark.filterwarnings("ignore:Dataset has no geotransform")
def test_each_band_of_a_geotiff_has_its_own_scale(tmp_path, rng):
    import rasterio

    packed = rng.integers(19000, 21000, (2, 20, 20), dtype=np.int16)
    with rasterio.open(tmp_path / "a.tif", "w", width=20, height=20, count=2, dtype="int16") as file:
        file.write(packed)
        file.scales, file.offsets = (0.01, 0.001), (0, 5)
    with rioxarray.open_rasterio(tmp_path / "a.tif") as bands:
        means = [fs.bootstrap(bands.sel(band=band), fs.stats.Mean(), rng=0).estimate for band in (1, 2)]
    assert_allclose(means, packed.mean(axis=(1, 2)) * [0.01, 0.001] + [0, 5])


def test_an_unused_struct_column_of_polars_is_ignored():
    table = pl.DataFrame({"date": MONTHS.to_numpy(), "x": X, "y": SERIES.y.to_numpy()})
    nested = table.with_columns(pl.struct("x", "y").alias("both"), pl.concat_list("x", "y").alias("list"))
    assert_allclose(fs.regress("y ~ x", nested).pvalue, fs.regress("y ~ x", table).pvalue)


def test_a_missing_geometry_in_the_first_row_is_left_out():
    points = geopandas.GeoDataFrame(pd.DataFrame(SERIES), geometry=geopandas.points_from_xy(NOISE[::-1], X[::-1]))
    points.loc[0, "geometry"] = None
    want = fs.regress("y ~ x", points[1:]).standard_error
    assert_allclose(fs.regress("y ~ x", points).standard_error, want)
    assert_allclose(fs.regress(points["y"], points["x"], coords=points.geometry).standard_error, want)

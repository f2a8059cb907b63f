"""One data set in random mixes of the forms that people hold. Each gives the clean numbers, or names its fault."""

import warnings

import numpy as np
import pandas as pd
import pint
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import fieldstrap as fs

_rng = np.random.default_rng(0)
CLEAN = np.rint(100 * _rng.standard_normal((48, 12))) / 100
CLEAN[:, 5] = np.nan
RUN = {"n_resamples": 29, "rng": 0}
MONTHS = pd.date_range("2001", periods=48, freq="MS")
UNITS = pint.UnitRegistry()


def dressed(rng):
    """The data, and the words of each fault that was put in."""

    def pick(*options):
        return options[rng.integers(len(options))]

    values, attrs, faults = CLEAN, {}, []
    if is_packed := pick(True, False):
        values, attrs = np.rint(100 * (values - 3)), {"scale_factor": 0.01, "add_offset": 3.0}
    fill = pick(-9999, 32767) if is_packed else pick(np.nan, -9999, 1e20)
    values = np.nan_to_num(values, nan=fill).astype("i2" if is_packed else float)
    declaration = pick("_FillValue", "missing_value", "nodata", "valid_range", None)
    attrs |= {"valid_range": [-900, 900]} if declaration == "valid_range" else {declaration or "comment": fill}
    faults += ["stands for missing"] * (declaration is None and not np.isnan(fill))
    times = pick(
        MONTHS,
        1961 + np.arange(48),
        MONTHS.strftime("%b %Y"),
        MONTHS.to_period(),
        pd.bdate_range("2001", periods=49, tz="Asia/Tokyo").delete(9),
        xr.date_range("2001", periods=48, freq="8D", calendar="noleap"),
    )
    data = xr.DataArray(values, {"time": times, "lon": (pick(0, 330) + 5 * np.arange(12)) % 360}, attrs=attrs)
    data = data[pick(slice(None), slice(None, None, -1), rng.permutation(48))]
    container = pick("array", "chunks", "quantity", "deep")
    if container == "quantity":
        data = data.copy(data=UNITS.Quantity(data.data, "m"))
    if container == "deep":
        data = data.expand_dims("level", pick(0, 1, 2))
    return (data.chunk(pick(5, 13)) if container == "chunks" else data), faults


@pytest.mark.may_warn("few-replicates")
@pytest.mark.parametrize(
    "call",
    [
        lambda x: fs.bootstrap(x, fs.stats.Correlogram([{"time": 1, "lon": 1}]), **RUN).bootstrap_distribution,
        lambda x: fs.bootstrap(x, fs.stats.Mean(), **RUN).confidence_interval(),
        lambda x: fs.scan_test(x, {"time": 3, "lon": 2}, **RUN).null_distribution,
        lambda x: fs.association_test(x, x.T[::-1], **RUN).null_distribution,
        lambda x: fs.changepoint_test(x.T, axis="time", period=None, **RUN).compute().location.squeeze(),
    ],
)
def test_each_form_gives_the_clean_numbers_or_names_its_fault(call):
    want, exact = call(xr.DataArray(CLEAN, {"time": MONTHS, "lon": np.arange(12)})), 0
    for seed in range(60):
        data, faults = dressed(np.random.default_rng(seed))
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            got = call(data)
        said = " ".join(str(each.message) for each in caught)
        assert all(fault in said for fault in faults), seed
        if not faults:
            assert "index" not in said, seed
            assert_allclose(got, want, rtol=1e-5, atol=1e-7, err_msg=str(seed))
            exact += 1
    assert exact > 30

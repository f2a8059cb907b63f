import contextlib
import os
import warnings
from pathlib import Path

import matplotlib
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import fieldstrap as fs

matplotlib.use("Agg")

SHARED = Path(__file__).parents[2] / "shared" / "data"


@pytest.hookimpl(wrapper=True)
def pytest_runtest_call(item):
    """A ValidityWarning fails a test, unless `pytest.warns` takes it or `may_warn` allows its codes."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", fs.ValidityWarning)
        outcome = yield
    allowed = [marker.args for marker in item.iter_markers("may_warn")]
    for each in caught:
        if each.category is not fs.ValidityWarning:
            warnings.warn_explicit(each.message, each.category, each.filename, each.lineno)
        elif all(allowed):
            for found in each.message._diagnostics:
                assert any(found.code in codes for codes in allowed), f"unexpected warning: {found}"
    return outcome


def codes(result):
    return {each.code for each in result.diagnostics}


def shared(name):
    if not (SHARED / name).exists():
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"the public data set {name} is not in ../shared/data")
    return SHARED / name


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.fixture
def wheat():
    table = pd.read_csv(shared("mercer_wheat.csv"))
    return {name: table.pivot(index="row", columns="col", values=name).to_numpy() for name in ("grain", "straw")}


@pytest.fixture
def temperature():
    return np.loadtxt(shared("wrfg_temperature.csv"), delimiter=",")


@pytest.fixture
def colorado():
    return pd.read_csv(shared("colorado_precipitation.csv"))


@pytest.fixture
def nile():
    from statsmodels.datasets import nile

    table = nile.load().data
    return pd.Series(table["volume"].to_numpy(), index=pd.Index(table["year"].astype(int), name="year"), name="flow")


@pytest.fixture
def mobility():
    return pd.read_csv(shared("us_mobility.csv"))


@contextlib.contextmanager
def no_warning():
    with warnings.catch_warnings():
        warnings.simplefilter("error", fs.ValidityWarning)
        yield


@pytest.fixture
def flow():
    return pd.read_csv(shared("daily_flow.csv"), index_col="time", parse_dates=True)["flow"]


@pytest.fixture
def meuse():
    return pd.read_csv(shared("meuse_soil.csv"))


@pytest.fixture
def sst():
    return xr.load_dataarray(shared("tropical_sst.nc"))


@pytest.fixture
def anomalies(sst):
    return (sst.groupby("time.month") - sst.groupby("time.month").mean()).drop_vars("month")


def band(rate, count):
    """Three standard errors of a rate from so many trials."""
    return pytest.approx(rate, abs=3 * (rate * (1 - rate) / count) ** 0.5)

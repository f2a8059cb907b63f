import contextlib
import os
import warnings
from pathlib import Path

import matplotlib
import numpy as np
import pandas as pd
import pytest

import fieldstrap as fs

matplotlib.use("Agg")

SHARED = Path(__file__).parents[2] / "shared" / "data"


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

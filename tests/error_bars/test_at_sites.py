"""`bootstrap` of any statistic at scattered sites."""

from concurrent.futures import ThreadPoolExecutor

import geopandas
import numpy as np
import pandas as pd
import polars as pl
import processes
import pytest
import xarray as xr
from conftest import band, codes, shared
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from scipy.spatial.distance import cdist
from sklearn.metrics import roc_auc_score

import fieldstrap as fs
from fieldstrap._error_bars.at_sites import groups_of_cells

RUN = {"n_resamples": 99, "rng": 0}
XY = ["x", "y"]


@pytest.fixture
def table(rng):
    coords = rng.random((300, 2))
    a, b = processes.at_sites(rng, coords, 2, processes.exponential, 0.03).T
    return pd.DataFrame({"a": a, "b": a + b, "x": coords[:, 0], "y": coords[:, 1]}, rng.permutation(300) + 1000)


def test_any_two_cells_are_left_out_together_once():
    groups = groups_of_cells().astype(int)
    assert_array_equal(groups.T @ groups, 1 + 8 * np.eye(64))


def test_with_a_site_in_each_cell_a_mean_has_the_error_of_station_means(table):
    few = table[:40]
    want = fs.station_means(few.a, few[XY], bandwidth=0.2, **RUN)
    got = fs.bootstrap(few.a, np.mean, method=fs.DependentWild(coords=few[XY], bandwidth=0.2), **RUN)
    assert_allclose(got.confidence_interval(), want.confidence_interval(), rtol=1e-3)
    exact = fs.bootstrap(table[["a", *XY]], fs.stats.Mean(), coords=XY, **RUN)
    assert_allclose(exact.standard_error, [fs.station_means(table.a, table[XY]).standard_error])


def test_an_interval_for_a_correlation_covers_where_independent_rows_would_not(rng):
    coords = rng.random((120, 2))
    fields = processes.at_sites(rng, coords, 200, processes.exponential, 0.12).T.reshape(100, 2, 120)
    with pytest.warns(fs.ValidityWarning):
        found = [fs.bootstrap(tuple(each), lambda a, b: np.mean(a * b), coords=coords, **RUN) for each in fields]
    assert np.mean([np.prod(each.confidence_interval()) < 0 for each in found]) == band(0.95, 100)
    products = fields.prod(axis=1)
    assert np.mean(np.abs(products.mean(axis=1)) < 1.96 * products.std(axis=1) / 120**0.5) < 0.8


@pytest.mark.may_warn("long-dependence")
def test_the_error_of_the_zinc_agrees_with_its_interval(meuse):
    zinc, method = np.log(meuse.zinc), fs.DependentWild(coords=meuse[XY])
    found = fs.bootstrap(zinc, np.mean, method=method, rng=0)
    assert found.standard_error == pytest.approx(fs.station_means(zinc, meuse[XY]).standard_error, rel=0.15)
    assert found.bootstrap_distribution.std() == pytest.approx(found.standard_error, rel=3 / (2 * 9999) ** 0.5)
    assert 2 < np.ptp(found.confidence_interval()) / 2 / found.standard_error < 3.5


@pytest.mark.may_warn("long-dependence")
def test_the_points_of_a_table_are_its_sites_and_the_function_sees_real_rows():
    plots = pd.read_csv(shared("swiss_trees.csv")).sample(600, random_state=0).assign(kind="plot")
    plots = geopandas.GeoDataFrame(plots, geometry=geopandas.points_from_xy(plots.x, plots.y))

    def auc(rows):
        assert rows.equals(plots.loc[rows.index])
        return roc_auc_score(rows.swi13, rows.calc)

    ways = [{"axis": 0}, {"coords": XY}, {"axis": 0, "method": fs.DependentWild(coords=plots[XY])}]
    first, *others = (fs.bootstrap(plots, auc, **way, **RUN) for way in ways)
    assert "sites-taken" in codes(first)
    assert_allclose([each.standard_error for each in others], first.standard_error)
    with pytest.warns(fs.ValidityWarning, match="has shapes"):
        fs.bootstrap(plots, lambda rows: rows.calc.mean(), axis=0, method=fs.Block(), n_resamples=9)


def test_containers_orders_frames_and_executors_give_one_error(table):
    def ratio(a, b):
        return a.std() / b.std()

    want = fs.bootstrap((table.a, table.b), ratio, coords=table[XY].sort_index(), **RUN)
    turned = table[XY].to_numpy() @ [[0.6, 0.8], [-0.8, 0.6]] * 1e3 + 5e6
    values = table[["a", "b"]].to_numpy()
    cube = xr.DataArray(values.T, {name: ("site", table[name]) for name in XY}, ("variable", "site"))
    with ThreadPoolExecutor(2) as pool:
        others = [
            fs.bootstrap(table[::-1], lambda d: ratio(d.a, d.b), coords=XY, executor=pool, **RUN),
            fs.bootstrap(pl.from_pandas(table), lambda d: ratio(d["a"], d["b"]), coords=XY, **RUN),
            fs.bootstrap(values, lambda m: ratio(*m.T), coords=turned, **RUN),
            fs.bootstrap(values, lambda m: ratio(*m.T), distances=cdist(turned, turned), **RUN),
            fs.bootstrap(values, lambda m: np.divide(*m.std(axis=1).T), coords=turned, vectorized=True, **RUN),
            fs.bootstrap(cube, lambda m: ratio(*m), axis="site", coords=XY, **RUN),
            fs.bootstrap((table.a, table.b), ratio, method=want.method, **RUN),
        ]
    assert_allclose([each.standard_error for each in others], want.standard_error, rtol=0.01)


def test_several_values_keep_their_labels_beside_gaps_and_repeated_sites(table):
    table = pd.concat([table, table[:50] + np.array([1, 1, 0, 0])], ignore_index=True)
    table.loc[::7, "b"] = np.nan
    found = fs.bootstrap(table, lambda d: d[["a", "b"]].median(), coords=XY, **RUN).to_frame()
    assert found.index.tolist() == ["a", "b"]
    built_in = fs.bootstrap(table, fs.stats.Quantile(0.5), coords=XY, **RUN).to_frame()
    assert_allclose(built_in[["estimate", "standard_error"]], found[["estimate", "standard_error"]], rtol=0.2)


def test_the_sphere_and_parts_of_a_graph_that_are_not_connected(table):
    degrees = table[XY] * [60, 40] + [150, 0]
    east, west = (
        fs.bootstrap(table.a, np.std, coords=(degrees - np.array([shift, 0])).to_numpy(), metric="haversine", **RUN)
        for shift in (0, 170)
    )
    assert east.standard_error == pytest.approx(west.standard_error, rel=0.01)
    villages = sparse.block_diag([sparse.csr_array(1 - np.eye(5))] * 60, "csr")
    copies = fs.bootstrap(np.repeat(table.a.to_numpy()[:60], 5), np.mean, distances=villages, **RUN)
    assert copies.standard_error == pytest.approx(table.a[:60].sem(), rel=0.3)


def test_a_function_with_weights_of_its_own_still_runs_under_dependent_wild(table):
    weights, method = np.linspace(1, 1.2, 300), fs.DependentWild(coords=table[XY])
    with pytest.warns(fs.ValidityWarning, match="fails without every row"):
        found = fs.bootstrap(table.a, lambda a: np.average(a, weights=weights), axis=0, method=method, **RUN)
    want = fs.bootstrap((table.a, weights), lambda a, w: np.average(a, weights=w), method=method, **RUN)
    assert found.standard_error == pytest.approx(want.standard_error, rel=0.05)


@pytest.mark.parametrize("statistic", [np.max, lambda a: np.median(a.round())])
def test_a_statistic_that_few_cells_move_gets_a_warning(table, statistic):
    with pytest.warns(fs.ValidityWarning, match="Hardly any cells"):
        fs.bootstrap(table.a, statistic, coords=table[XY], **RUN)


@pytest.mark.parametrize(
    ("statistic", "keywords", "problem"),
    [
        (lambda d: d.a[1007], {}, "fails once .* rows are left out.*KeyError"),
        (lambda d: d.a.get(1007, np.nan), {}, "left out.*NaN or infinite"),
        (lambda d: d.a.groupby(d.index == 1007).mean(), {}, "has 1 values once"),
        (lambda d: d.a.mean(), {"coords": ["x", "z"]}, "coords names 'z'"),
        (lambda d: d.a.mean(), {"coords": np.arange(300) % 3}, "too few sites"),
        (lambda d: d.a.mean(), {"coords": np.arange(299)}, "one per site"),
        (lambda d: d.a.mean(), {"method": fs.Block()}, "choose the method"),
        (fs.stats.Semivariogram(1), {}, "lags count the cells of a grid"),
    ],
)
def test_what_cannot_work_names_its_cause(table, statistic, keywords, problem):
    with pytest.raises(ValueError, match=problem):
        fs.bootstrap(table, statistic, **{"coords": XY} | keywords, **RUN)


@pytest.mark.may_warn
@pytest.mark.parametrize("size", range(4, 13))
def test_a_handful_of_sites_has_the_error_of_station_means(table, size):
    few = table[:size]
    got = fs.bootstrap(few.a, lambda a: a.mean(), coords=few[XY], **RUN)
    assert_allclose(got.standard_error, fs.station_means(few.a, few[XY], **RUN).standard_error, rtol=0.05)


def test_the_method_and_the_seed_of_a_result_repeat_it(table):
    def spread(rows):
        return rows.a.std()

    first = fs.bootstrap(table, spread, coords=XY, n_resamples=99)
    again = fs.bootstrap(table, spread, method=first.method, rng=first.seed, n_resamples=99)
    assert_allclose(again.confidence_interval(), first.confidence_interval())

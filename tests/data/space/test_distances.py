"""Sites are known by their distances alone."""

import pickle

import libpysal
import numpy as np
import pandas as pd
import processes
import pytest
from conftest import codes
from numpy.testing import assert_allclose
from scipy import sparse, stats
from scipy.spatial.distance import cdist, pdist

import fieldstrap as fs

RUN = {"n_resamples": 199, "rng": 0}
pytestmark = pytest.mark.may_warn("long-dependence", "shared-gradient")


def errors(values, **sites):
    """One or more numbers from every call at sites."""
    x, y = values.T[:2]
    return [
        *fs.regress(y, x, **sites, **RUN).standard_error,
        *fs.regress(y, x, absorb=x > 0, **sites, **RUN).standard_error,
        *fs.station_means(values, **sites, **RUN).standard_error,
        *fs.station_shift_test(values, **sites, **RUN).statistic,
        fs.association_test(x, y, **sites, **RUN).null_distribution.std(),
        *fs.association_test(values[:, 1:], x, axis=0, **sites, **RUN).pvalue,
        fs.bootstrap(x, np.mean, method=fs.DependentWild(**sites), **RUN).standard_error,
    ]


LAYOUTS = {
    "scattered": lambda rng: rng.random((400, 2)),
    "few": lambda rng: rng.random((60, 2)),
    "a lattice": lambda rng: np.indices((20, 20)).reshape(2, -1).T / 20,
    "a line": lambda rng: np.outer(np.arange(350) / 350, [1, 0]),
    "a volume": lambda rng: np.indices((7, 7, 7)).reshape(3, -1).T / 7,
    "crowded": lambda rng: rng.random((7000, 2)),
}


@pytest.mark.parametrize("layout", LAYOUTS.values(), ids=LAYOUTS)
def test_turning_mirroring_shifting_and_reordering_the_sites_changes_nothing(rng, layout):
    coords = layout(rng)
    waves = np.cos(coords @ rng.normal(0, 9, (coords.shape[1], 40)) + rng.uniform(0, 7, 40))
    values = waves @ rng.standard_normal((40, 3)) + 3 * rng.standard_normal((len(coords), 3))
    order, turn = rng.permutation(len(coords)), stats.ortho_group.rvs(coords.shape[1], random_state=1)
    want = errors(values, coords=coords)
    assert_allclose(errors(values[order], coords=37 * coords[order] @ turn + 1e3), want, rtol=1e-3)
    if len(coords) < 1000:
        assert_allclose(errors(values[order], distances=cdist(coords[order], coords[order])), want, rtol=1e-3)


def test_stations_may_cross_the_date_line_and_great_circles_are_near_chords(mobility):
    values, degrees = mobility[["gini", "am", "fracblack"]].to_numpy(), mobility[["lon", "lat"]].to_numpy()
    want = errors(values, coords=degrees, metric="haversine")
    moved = np.column_stack([(degrees[:, 0] + 95) % 360 - 180, -degrees[:, 1]])
    assert_allclose(errors(values, coords=moved, metric="haversine"), want, rtol=1e-3)
    east, north = np.radians(degrees).T
    points = np.column_stack([np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)])
    assert_allclose(errors(values, distances=np.arcsin(cdist(points, points) / 2))[:9], want[:9], rtol=0.1)


def test_a_graph_is_its_shortest_paths_in_any_form_and_order(rng):
    cells = np.indices((15, 12)).reshape(2, -1).T
    steps, values = cdist(cells, cells, "cityblock"), processes.at_sites(rng, cells, 3, processes.exponential, 2)
    want, order = errors(values, distances=steps), rng.permutation(180)
    weights = libpysal.weights.lat2W(15, 12)
    weights.transform = "r"
    for graph in (sparse.csr_array(3.0 * (steps == 1)), weights, libpysal.graph.Graph.from_W(weights)):
        assert_allclose(errors(values, distances=graph), want, rtol=1e-3)
    shuffled = fs.station_means(pd.DataFrame(values).iloc[order], distances=weights, **RUN)
    assert_allclose(shuffled.standard_error, want[3:6], rtol=1e-3)
    assert_allclose(errors(values[order], distances=steps[np.ix_(order, order)]), want, rtol=1e-3)


def test_a_stated_bandwidth_gives_conleys_formula_on_the_given_distances(rng):
    coords, y = rng.random((90, 2)), rng.standard_normal(90)
    distances = cdist(coords, coords, "cityblock")
    fit = fs.regress(y, distances=distances, bandwidth=0.3, **RUN)
    kernel = (1 - distances / 0.3).clip(0) ** 2 * (1 + distances / 0.6)
    assert fit.uncorrected_covariance.item() == pytest.approx(fit.residuals @ kernel @ fit.residuals / 90**2)
    again = pickle.loads(pickle.dumps(fit))
    assert_allclose(fs.regress(y, method=again.method, **RUN).standard_error, fit.standard_error)


def test_parts_that_are_not_connected_are_independent_as_clusters_are(rng):
    village = np.arange(400) // 8
    links = sparse.csr_array((village[:, None] == village) & ~np.eye(400, dtype=bool))
    x, y = rng.standard_normal((2, 50))[:, village] + rng.standard_normal((2, 400))
    got, want = (fs.regress(y, x, **how, **RUN) for how in ({"distances": links}, {"cluster": village}))
    assert_allclose(got.standard_error, want.standard_error, rtol=0.1)


def test_a_kernel_that_is_no_covariance_is_clipped_and_says_so(rng):
    side = np.arange(120) % 60 // 6
    links = sparse.csr_array(np.abs(side[:, None] - side) == 1)
    means = fs.station_means(rng.standard_normal((120, 30)), distances=links, bandwidth=2.5, **RUN)
    assert "kernel-clipped" in codes(means)
    assert np.all(means.standard_error > 0)


def test_labelled_distances_are_matched_to_rows_and_to_a_panels_units(rng):
    names, coords = [f"site {at}" for at in range(40)], rng.random((40, 2))
    matrix = pd.DataFrame(cdist(coords, coords, "chebyshev"), names, names)
    shuffled = matrix.sample(frac=1, random_state=0).sample(frac=1, axis=1, random_state=1)
    y = pd.Series(rng.standard_normal(40), names)
    want = fs.station_means(y.to_numpy(), distances=matrix.to_numpy(), **RUN).standard_error
    assert fs.station_means(y, distances=shuffled, **RUN).standard_error == pytest.approx(want)
    site, year = np.indices((40, 5)).reshape(2, -1)
    panel = pd.DataFrame({"site": np.array(names)[site], "year": year, "x": rng.random(200), "y": rng.random(200)})
    got = fs.regress("y ~ x", panel, distances=shuffled, cluster="site", absorb="year", **RUN)
    want = fs.regress("y ~ x", panel, distances=matrix.to_numpy()[np.ix_(site, site)], absorb="year", **RUN)
    assert_allclose(got.standard_error, want.standard_error)
    with pytest.raises(ValueError, match="lacks the unit 'site 0'"):
        fs.regress("y ~ x", panel, distances=matrix.iloc[1:, 1:], cluster="site")


GOOD = cdist(*[np.random.default_rng(0).random((30, 2))] * 2)


@pytest.mark.parametrize(
    ("distances", "problem"),
    [
        (GOOD[:, 1:], "must be a square matrix"),
        (pdist(GOOD), "squareform"),
        (GOOD + np.triu(GOOD), "must be symmetric"),
        (sparse.csr_array(np.triu(GOOD)), "must be symmetric"),
        (-GOOD, "must be non-negative"),
        (sparse.csr_array(-GOOD), "must be non-negative"),
        (np.where(GOOD > 1, np.nan, GOOD), "missing values"),
        (np.exp(-GOOD), "0 on its diagonal"),
        (1 * ((GOOD > 0) & (GOOD < 0.3)), "links of a graph"),
        (0 * GOOD, "in one spot"),
        (GOOD[1:, 1:], "distances has 29"),
    ],
)
def test_a_bad_matrix_is_refused_by_name(distances, problem):
    with pytest.raises(ValueError, match=problem):
        fs.regress(GOOD[0], GOOD[1], distances=distances)


def test_the_summary_names_what_set_the_error(meuse):
    fit = fs.regress("np.log(zinc) ~ elev", meuse, coords=["x", "y"], bandwidth=1, **RUN)
    factors = fit.standard_error / np.sqrt(np.diag(fit.uncorrected_covariance))
    assert f"multiplied by {factors.min():.2f} to {factors.max():.2f}" in str(fit)
    assert "of the variance and a practical range of" in str(fit)

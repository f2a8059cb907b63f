"""The variogram at sites, against GSTools and the sum over all pairs."""

import geopandas
import gstools
import numpy as np
import processes
import pytest
from conftest import band, codes
from numpy.testing import assert_allclose, assert_array_equal
from scipy.spatial.distance import cdist, pdist

import fieldstrap as fs

RUN = {"n_resamples": 99, "rng": 0}


def test_the_zinc_has_gstools_estimates(meuse):
    zinc, coords = np.log(meuse.zinc), meuse[["x", "y"]]
    found = fs.variogram(zinc, coords, **RUN)
    _, want, counts = gstools.vario_estimate(coords.to_numpy(float).T, zinc, found.edges, return_counts=True)
    assert_array_equal(found.n_pairs, counts)
    assert_allclose(found.estimate, want, rtol=1e-12)
    points = geopandas.GeoDataFrame({"zinc": zinc}, geometry=geopandas.points_from_xy(meuse.x, meuse.y))
    for same in (fs.variogram(points[::-1], **RUN), fs.variogram(coords.assign(zinc=zinc), ["x", "y"], **RUN)):
        assert_allclose(same.to_frame(), found.to_frame())
        assert "Variogram of zinc" in str(same)


def test_the_sphere_has_gstools_great_circles(mobility):
    edges, places = np.linspace(0, 3000, 9), mobility[["lon", "lat"]]
    found = fs.variogram(mobility.am, places, bins=edges, metric="haversine", **RUN)
    want = gstools.vario_estimate((mobility.lat, mobility.lon), mobility.am, edges / 6371, latlon=True)[1]
    assert_allclose(found.estimate, want, rtol=1e-9)


@pytest.mark.parametrize("metric", ["euclidean", "cityblock"])
def test_pairs_on_an_edge_lie_above_it_and_thin_bins_are_missing(rng, metric):
    coords, values = np.argwhere(np.ones((9, 8))), 1e6 + rng.standard_normal(72)
    values[5] = np.nan
    edges, is_known = [0, 1, 2, 3, 5, 20], ~np.isnan(values)
    place = {"coords": coords} if metric == "euclidean" else {"distances": cdist(coords, coords, metric)}
    found = fs.variogram(values, bins=edges, **place, **RUN)
    apart, halves = pdist(coords[is_known], metric), pdist(values[is_known, None]) ** 2 / 2
    counts = np.histogram(apart, edges)[0]
    assert_array_equal(found.n_pairs, counts)
    assert_allclose(found.estimate[1:], np.histogram(apart, edges, weights=halves)[0][1:] / counts[1:])
    assert_allclose(found.distance[1:], np.histogram(apart, edges, weights=apart)[0][1:] / counts[1:])
    assert np.isnan([found.estimate[0], *np.array(found.confidence_interval(simultaneous=True))[:, 0]]).all()
    assert "1 of the 5 bins have under 30 pairs" in str(found)


def test_the_bands_cover_the_true_variogram(rng):
    coords, edges = rng.random((80, 2)), np.linspace(0, 0.45, 5)
    apart = pdist(coords)
    truth = np.histogram(apart, edges, weights=1 - np.exp(-apart / 0.05))[0] / np.histogram(apart, edges)[0]
    fields = processes.at_sites(rng, coords, 150, processes.exponential, 0.05).T
    found = [fs.variogram(field, coords, bins=edges, n_resamples=199, rng=rng) for field in fields]
    for is_joint in (False, True):
        low, high = np.swapaxes([each.confidence_interval(simultaneous=is_joint) for each in found], 0, 1)
        is_inside = (low < truth) & (truth < high)
        assert (is_inside.all(axis=1) if is_joint else is_inside).mean() == band(0.95, 150)


def test_many_sites_are_sampled_and_it_says_so(rng):
    found = fs.variogram(3 * rng.standard_normal(40_000), rng.random((40_000, 2)), bins=[0, 0.002, 0.004], **RUN)
    assert "pairs-sampled" in codes(found)
    assert np.all(np.abs(found.estimate - 9) < 3 * found.standard_error)
    assert_allclose(found.standard_error / 9, np.sqrt(2 / found.n_pairs + 2 / 30_000), rtol=0.25)


@pytest.mark.parametrize(
    ("keywords", "problem"),
    [
        ({"bins": [3, 2]}, "edges that rise"),
        ({"bins": 0}, "bins must be"),
        ({"bins": [0, 1e-9]}, "no bin has 30 pairs"),
        ({"values": np.ones(50)}, "constant"),
        ({"values": np.ones((50, 2))}, "single column"),
        ({"values": np.r_[1:6, [np.nan] * 45]}, "too few sites"),
        ({"coords": None}, "pass the sites"),
    ],
)
def test_bad_input_is_refused(rng, keywords, problem):
    with pytest.raises(ValueError, match=problem):
        fs.variogram(**{"values": rng.standard_normal(50), "coords": rng.random((50, 2))} | keywords)

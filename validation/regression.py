"""How often `regress` rejects a true null at 5%, beside other errors, and how wide its intervals are."""

import numpy as np
import pandas as pd
import processes as p
from harness import SHARED, header, main, row, simulate, with_widths
from scipy import sparse
from scipy.sparse import csgraph
from scipy.spatial.distance import cdist

import fieldstrap as fs

RUN = {"n_resamples": 2, "workers": 1, "progress": False}


def ours(y, x, **keywords):
    """The slope, and half the width of its interval."""
    result = fs.regress(y, x, **keywords, **RUN)
    return result.estimate[-1], np.ptp(result.confidence_interval(), axis=0)[-1] / 2


def white_and_conley(y, x, coords):
    """Conley's errors have a Bartlett kernel, cut off at a tenth of the region's side."""
    x = x - x.mean()
    scores = x * (y - y.mean() - x * (x @ y) / (x @ x)) / (x @ x)
    kernel = (1 - cdist(coords, coords) / (0.1 * np.ptp(coords, axis=0).max())).clip(0)
    return 1.96 * np.sqrt([scores @ scores, max(scores @ kernel @ scores, 0)])


def by_scpc(y, x, coords):
    import scpc
    import statsmodels.formula.api as smf

    table = pd.DataFrame({"y": y, "x": x, "a": coords[:, 0], "b": coords[:, 1]})
    return (
        np.ptp(
            np.asarray(scpc.scpc(smf.ols("y ~ x", table).fit(), table, coords_euclidean=["a", "b"]).scpcstats)[1, 4:6]
        )
        / 2
    )


def show(case, trial, datasets=1000):
    slopes, *halves = simulate(case, trial, datasets).T
    oracle = np.quantile(np.abs(slopes), 0.95)
    row(case, *([np.mean(np.abs(slopes) > half), np.median(half) / oracle] for half in halves))


def draw(rng, coords, correlation, scale, nugget=0.0):
    """A regressor and an error."""
    return (p.at_sites(rng, coords, 2, correlation, scale) + np.sqrt(nugget) * p.normal(rng, (len(coords), 2))).T


def unequal(rng, coords):
    x, y = draw(rng, coords, p.exponential, 0.1)
    return x, y * (0.3 + np.abs(x))


def treated(rng, coords):
    return 1.0 * (coords[:, 0] > np.quantile(coords[:, 0], 0.7)), draw(rng, coords, p.exponential, 0.1)[1]


FIELDS = {
    "independent": lambda rng, coords: p.normal(rng, (2, len(coords))),
    "exponential 0.1": lambda rng, coords: draw(rng, coords, p.exponential, 0.1),
    "exponential 0.3": lambda rng, coords: draw(rng, coords, p.exponential, 0.3),
    "nearly Brownian": lambda rng, coords: draw(rng, coords, p.exponential, 5),
    "unequal spread": unequal,
    "smooth, Matérn 3/2 of 0.08": lambda rng, coords: draw(rng, coords, p.matern32, 0.08),
    "exponential 0.2 with an equal nugget": lambda rng, coords: draw(rng, coords, p.exponential, 0.2, 1),
    "a treated region": treated,
    "exponential 0.3 along, an eighth of that across": lambda rng, coords: draw(
        rng, coords * [1, 8], p.exponential, 0.3
    ),
}


def uniform(rng):
    return rng.random((200, 2))


def clustered(rng):
    return rng.random((12, 2))[rng.integers(12, size=200)] + 0.04 * p.normal(rng, (200, 2))


def with_sites(layout, field, *others):
    def trial(rng):
        coords = layout(rng)
        x, y = field(rng, coords)
        return [*ours(y, x, coords=coords), *white_and_conley(y, x, coords), *(other(y, x, coords) for other in others)]

    return trial


def sites():
    header("200 sites in a unit square", "regressor and error", *with_widths("fieldstrap", "White", "Conley"))
    for case, field in FIELDS.items():
        show(case, with_sites(uniform, field))
    for case in ("independent", "exponential 0.1", "exponential 0.3"):
        show(f"clustered sites, {case}", with_sites(clustered, FIELDS[case]))
    meuse, mobility = (pd.read_csv(SHARED / name) for name in ("meuse_soil.csv", "us_mobility.csv"))
    for case, y, coords in [
        ("Meuse", np.log(meuse.zinc), meuse[["x", "y"]]),
        ("mobility", mobility.am, mobility[["lon", "lat"]]),
    ]:
        y, coords = y.to_numpy(), coords.to_numpy(float)
        root = np.linalg.cholesky(p.exponential(cdist(coords, coords), 0.15 * np.ptp(coords, axis=0).max()))
        show(
            f"a made-up regressor against the real {case} data",
            with_sites(lambda _: coords, lambda rng, _: (root @ p.normal(rng, len(y)), y)),
        )


def rival():
    header(
        "The first 100 of those data sets", "regressor and error", *with_widths("fieldstrap", "White", "Conley", "SCPC")
    )
    for case in list(FIELDS)[:5]:
        show(case, with_sites(uniform, FIELDS[case], by_scpc), 100)


def _knn_graph(rng):
    between = cdist(*[rng.random((200, 2))] * 2)
    links = between <= np.sort(between, axis=1)[:, [4]]
    return sparse.csr_array(1.0 * (links | links.T) - np.eye(200))


def _tree(rng):
    """A river: each reach flows into one of the few before it."""
    into = [rng.integers(max(at - 6, 0), at) for at in range(1, 200)]
    links = sparse.csr_array((rng.exponential(size=199), (range(1, 200), into)), (200, 200))
    return links + links.T


def _villages(rng):
    village = np.sort(rng.integers(25, size=200))
    links = np.triu((village[:, None] == village) & (rng.random((200, 200)) < 0.4), 1)
    return sparse.csr_array(1.0 * (links | links.T))


def _small_world(rng):
    ring = np.roll(np.eye(200), 1, axis=1) + np.roll(np.eye(200), 2, axis=1) + (rng.random((200, 200)) < 0.001)
    return sparse.csr_array(1.0 * (ring + ring.T > 0) * (1 - np.eye(200)))


def distances():
    header("200 sites that are known by their distances", "distances and fields", *with_widths("fieldstrap", "White"))

    def judged(y, x, given):
        return [*ours(y, x, distances=given), white_and_conley(y, x, np.c_[x, y])[0]]

    def on_sphere(rng, scale):
        points = p.normal(rng, (200, 3))
        arcs = 2 * np.arcsin((cdist(*[points / np.linalg.norm(points, axis=1, keepdims=True)] * 2) / 2).clip(0, 1))
        return judged(*(np.linalg.cholesky(np.exp(-arcs / scale)) @ p.normal(rng, (200, 2))).T, arcs)

    def on_river(rng):
        links = _tree(rng)
        root = np.linalg.cholesky(np.exp(-csgraph.shortest_path(links) / 3))
        return judged(*(root @ p.normal(rng, (200, 2))).T, links)

    def spread_over(links, rng):
        weights = links.toarray() / links.sum(axis=1).clip(1)[:, None]
        return judged(*np.linalg.solve(np.eye(200) - 0.7 * weights, p.normal(rng, (200, 2))).T, links)

    for scale in (0.2, 0.6):
        show(f"great circles, exponential {scale}", lambda rng: on_sphere(rng, scale))
    show("a river network, exponential 3", on_river)
    for name, graph in {
        "four nearest neighbours": _knn_graph,
        "25 villages": _villages,
        "a small world": _small_world,
    }.items():
        show(f"{name}, SAR 0.7", lambda rng: spread_over(graph(rng), rng))
    show("four nearest neighbours, independent", lambda rng: judged(*p.normal(rng, (2, 200)), _knn_graph(rng)))


def panels():
    header("Panels of random walks, 100 sites by 10 years", "panel", *with_widths("fieldstrap"))
    site, year = np.indices((100, 10)).reshape(2, -1)
    for case, scale, share, effects in [
        ("exponential 0.05, effects of site and year", 0.05, 1, (site, year)),
        ("exponential 0.2, the same", 0.2, 1, (site, year)),
        ("exponential 0.2, the same, 30% of rows missing", 0.2, 0.7, (site, year)),
        ("exponential 0.2, effects of site, years not named", 0.2, 1, (site,)),
    ]:

        def trial(rng):
            coords = rng.random((100, 2))
            x, y = p.at_sites(rng, coords, 20, p.exponential, scale).reshape(100, 2, 10).cumsum(axis=2).swapaxes(0, 1)
            return ours(p.holes(rng, y.ravel(), 1 - share), x.ravel(), coords=coords[site], absorb=effects)

        show(case, trial)


def rasters():
    header("Rasters of 40 x 40 behind a coast, and a volume", "regressor and error", *with_widths("fieldstrap"))
    for case, make in {
        "exponential 1": lambda rng: p.coast(p.field(rng, (40, 40), scale=1)),
        "Matérn 4": lambda rng: p.coast(p.field(rng, (40, 40), p.matern, 4)),
        "exponential 1.5, 12 x 12 x 12": lambda rng: p.field(rng, (12, 12, 12), scale=1.5),
    }.items():
        show(case, lambda rng: ours(make(rng), make(rng)), 300 if "12 x" in case else 1000)


if __name__ == "__main__":
    main(__doc__, sites, rival, distances, panels, rasters)

"""Any statistic at scattered sites, and variograms: the coverage of 95% intervals, and their width over an oracle's."""

import numpy as np
import processes as p
from harness import coverage_and_width, header, judged, main, row, simulate, with_widths
from scipy.spatial.distance import pdist

import fieldstrap as fs

RUN = {"workers": 1, "progress": False}
N_SITES = 512
LAYOUTS = {
    "even": lambda rng: rng.random((N_SITES, 2)),
    "clustered": lambda rng: rng.random((32, 2))[rng.integers(32, size=N_SITES)] + 0.03 * p.normal(rng, (N_SITES, 2)),
}
#: Of the two fields below.
CORRELATION = 0.6


def area_under_curve(is_present, scores):
    ranks = scores.argsort().argsort() + 1
    return (ranks[is_present].mean() - (is_present.sum() + 1) / 2) / np.count_nonzero(~is_present)


#: Each with its true value.
STATISTICS = {
    "deviation": (lambda a, b: a.std(), 1),
    "correlation": (lambda a, b: np.corrcoef(a, b)[0, 1], CORRELATION),
    "AUC": (lambda a, b: area_under_curve(a > 0, b), 0.5 + 2 * np.arcsin(CORRELATION / 2**0.5) / np.pi),
    "RMSE": (lambda a, b: np.sqrt(np.mean((a - b) ** 2)), (2 - 2 * CORRELATION) ** 0.5),
    "median": (lambda a, b: np.median(a), 0),
}


def statistics():
    header("Statistics of two fields at 512 sites in a unit square", "sites and range", *with_widths(*STATISTICS))
    for layout, place in LAYOUTS.items():
        for scale in (0, 0.04, 0.1):

            def trial(rng):
                coords = place(rng)
                a, other = p.at_sites(rng, coords, 2, p.exponential, scale or 1e-9).T
                fields = a, CORRELATION * a + (1 - CORRELATION**2) ** 0.5 * other
                return [
                    judged(fs.bootstrap(fields, statistic, coords=coords, n_resamples=39, rng=rng, **RUN), truth)
                    for statistic, truth in STATISTICS.values()
                ]

            case = f"{layout}, {f'exponential {scale}' if scale else 'independent'}"
            row(case, np.column_stack(coverage_and_width(simulate(case, trial, 500).swapaxes(1, 2))))


def _log_normal(spread):
    """The transform of a normal field, and its variogram at a correlation."""
    return lambda z: np.exp(spread * z), lambda rho: np.exp(2 * spread**2) - np.exp(spread**2 * (1 + rho))


_NORMAL = lambda z: z, lambda rho: 1 - rho
FIELDS = {
    "independent": (lambda h: 1.0 * (h == 0), _NORMAL),
    "exponential 0.04": (lambda h: p.exponential(h, 0.04), _NORMAL),
    "exponential 0.1": (lambda h: p.exponential(h, 0.1), _NORMAL),
    "spherical 0.3, with a nugget of 0.3": (lambda h: 0.7 * p.spherical(h, 0.3) + 0.3 * (h == 0), _NORMAL),
    "two scales, 0.02 and 0.2": (lambda h: (p.exponential(h, 0.02) + p.exponential(h, 0.2)) / 2, _NORMAL),
    "log-normal of spread 0.5, exponential 0.04": (lambda h: p.exponential(h, 0.04), _log_normal(0.5)),
    "log-normal of spread 1, exponential 0.04": (lambda h: p.exponential(h, 0.04), _log_normal(1)),
}


def variograms():
    columns = ("least of the bins", "most", "width: the most", "all bins at once")
    header("Variograms at 512 sites, in 10 bins", "sites and field", *columns)
    edges = np.linspace(0, 0.45, 11)
    for name, (correlation, (transform, of_correlation)) in FIELDS.items():
        for layout in list(LAYOUTS)[: 1 + name.startswith(("independent", "exponential"))]:

            def trial(rng):
                coords = LAYOUTS[layout](rng)
                values = transform(p.at_sites(rng, coords, 1, lambda h, _: correlation(h), None)[:, 0])
                found = fs.variogram(values, coords, bins=edges, n_resamples=199, rng=rng, **RUN)
                distances = pdist(coords)
                truth = (
                    np.histogram(distances, edges, weights=of_correlation(correlation(distances)))[0] / found.n_pairs
                )
                (low, high), joint = (found.confidence_interval(simultaneous=each) for each in (False, True))
                is_inside = (joint.low <= truth) & (truth <= joint.high)
                # Widths are compared in logarithms.
                errors = np.abs(np.log(found.estimate / truth))
                return (low <= truth) & (truth <= high), errors, np.log(high / low) / 2, is_inside

            case = f"{layout}, {name}"
            trials = simulate(case, trial, 500)
            coverage, widths = coverage_and_width(trials[:, :3])
            row(case, [coverage.min(), coverage.max(), widths.max(), trials[:, 3].all(axis=1).mean()])


if __name__ == "__main__":
    main(__doc__, statistics, variograms)

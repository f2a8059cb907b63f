"""Section 6 of Meyer, Jentsch and Kreiss (2017): the law of n (rho(1,-1) - truth) on n x n grids."""

import numpy as np
import processes as p
from harness import RUN, header, main, row, simulate

import fieldstrap as fs

STATISTIC = fs.stats.Correlogram((1, -1))


def compare(name, side, weights, noise, methods):
    truth = (weights[0] * weights[2] + weights[1] * weights[3]) / (1 + np.sum(np.square(weights)))

    def summary(errors):
        return np.quantile(side * errors, 0.95), np.var(side * errors)

    header(f"Model {name}, {side} x {side}: medians, with quartiles", "method", "95% quantile", "variance")
    estimates = simulate(name, lambda rng: STATISTIC(p.moving_average(rng, side, weights, noise)), 20_000)
    row("Monte Carlo truth", *summary(estimates - truth))
    for method in methods:

        def trial(rng):
            result = fs.bootstrap(p.moving_average(rng, side, weights, noise), STATISTIC, method=method, rng=rng, **RUN)
            return summary(result.bootstrap_distribution - result.estimate)

        quartiles = np.quantile(simulate(name, trial, 500), [0.5, 0.25, 0.75], axis=0).T
        label = f"sieve, order {method.order}" if isinstance(method, fs.Sieve) else f"blocks of {method.size}"
        row(label, *("{:.2f} ({:.2f} to {:.2f})".format(*each) for each in quartiles))


def normal():
    methods = [fs.Sieve(order=order) for order in (1, 2, 3, "auto")]
    methods += [fs.Block(size=size, kind="moving") for size in range(2, 9)]
    compare("6.1", 15, (0.5, -0.2, 0.3, 0.1), p.normal, methods)


def skewed():
    methods = [fs.Sieve(order=4), fs.Sieve(), *(fs.Block(size=size, kind="moving") for size in (8, 9, 10))]
    compare("6.4", 25, (4, -5, 3, -2), p.skewed, methods)


if __name__ == "__main__":
    main(__doc__, normal, skewed)

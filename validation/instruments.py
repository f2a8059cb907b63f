"""Instruments from strong to useless, over time, sites and clusters: true slopes that are rejected at 5%."""

import numpy as np
import pandas as pd
import processes as p
from harness import header, main, row, simulate
from scipy import stats

import fieldstrap as fs

RUN = {"n_resamples": 2, "workers": 1, "progress": False}


def along_time(rng, count):
    return p.arma(rng, (count, 200), [0.6], noise=p.normal) * 0.8, {"time": False}


def over_sites(rng, count):
    coords = rng.random((150, 2))
    return p.at_sites(rng, coords, count, p.exponential, 0.05).T, {"coords": coords}


def in_clusters(rng, count):
    unit = np.repeat(np.arange(40), rng.integers(3, 18, 40))
    return (p.normal(rng, (count, 40))[:, unit] + p.normal(rng, (count, len(unit)))) / 2**0.5, {"cluster": unit}


def levels():
    """The error of y has a correlation of 0.8 with that of the first stage."""
    header(
        "Instruments",
        "rows and instruments",
        "median F",
        "fieldstrap",
        "the t test alone",
        "least squares",
        "power at 0.4",
    )
    for kind in (along_time, over_sites, in_clusters):
        for n_instruments, strength in ((1, 1.2), (1, 0.5), (1, 0.15), (3, 0.7), (3, 0.1)):

            def trial(rng):
                (u, v, *z), dependence = kind(rng, 2 + n_instruments)
                names = [f"z{at}" for at in range(n_instruments)]
                table = pd.DataFrame(dict(zip(names, z, strict=True))).assign(
                    x=strength * sum(z) + v, y=0.8 * v + 0.6 * u
                )
                formula = f"y ~ [x ~ {' + '.join(names)}]"
                null, effect = (
                    fs.regress(formula, table.assign(y=table.y + slope * table.x), **dependence, **RUN)
                    for slope in (0, 0.4)
                )
                t_test = 2 * stats.t.sf(abs(null.estimate[1] / null.standard_error[1]), null.degrees_of_freedom[1])
                plain = stats.linregress(table.x, table.y).pvalue
                return null.first_stage.f_statistic["x"], null.pvalue[1], t_test, plain, effect.pvalue[1]

            case = f"{kind.__name__.replace('_', ' ')}, {n_instruments} of strength {strength}"
            f_statistics, *pvalues = simulate(case, trial, 1000).T
            row(case, f"{np.median(f_statistics):.0f}", np.mean(np.array(pvalues) < 0.05, axis=1))


if __name__ == "__main__":
    main(__doc__, levels)

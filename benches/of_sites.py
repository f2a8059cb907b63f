"""Sites, rasters and clusters in regressions and their kin."""

import time
from functools import partial

import baselines
import numpy as np
from jobs import RNG, data, sites
from timing import peak, report, timed

import fieldstrap as fs


def stations():
    means = partial(fs.station_means, rng=0, workers=2, progress=False)
    values, coords = sites(4000, 100)
    dense = partial(baselines.station_replicates, values, coords, means(values, coords).method.bandwidth, 9999)
    report("station means, 4,000 sites by 100, two threads", *timed(partial(means, values, coords), dense))
    times = timed(partial(means, *sites(200_000, 20)), partial(means, *sites(20_000, 20)))
    report("200,000 sites by 20 over 20,000", *times, cost=True)


def regression_job(count):
    values, coords = sites(count, 4)
    return partial(fs.regress, values[:, 0], values[:, 1:], coords=coords, rng=0, workers=2, progress=False)


def regression():
    import pandas as pd
    import scpc
    import statsmodels.formula.api as smf

    job = regression_job(20_000)
    table = pd.DataFrame(np.column_stack([*job.args, job.keywords["coords"]]), columns=list("yuvwab"))
    start = time.perf_counter()
    scpc.scpc(smf.ols("y ~ u + v + w", table).fit(), table, coords_euclidean=["a", "b"])
    theirs = time.perf_counter() - start
    report("regression on 20,000 sites, against scpc-python (timed once)", *timed(job), theirs)
    report("2,000 sites over 20,000", *timed(regression_job(2000), job), cost=True)
    report("a million sites over 100,000", *timed(regression_job(10**6), regression_job(10**5)), cost=True)
    rasters = (
        partial(fs.regress, data(side, side), data(side, side), workers=2, progress=False) for side in (2000, 632)
    )
    report("a raster of 2000 x 2000 over 632 x 632", *timed(*rasters), cost=True)


PANEL = """
import pandas as pd
table = pd.DataFrame(rng.standard_normal((10**6, 3)), columns=list("abu"))
table = table.assign(firm=rng.integers(20_000, size=10**6), year=rng.integers(50, size=10**6))
table = table.assign(state=table.firm % 1000, y=table.a + table.u + np.sin(table.firm % 1000) * (1 + table.b))
"""
CLUSTERED = "fs.regress('y ~ a + b', table, absorb=('firm', 'year'), cluster='state', workers=2)"


def clusters():
    import pyfixest

    names = {"np": np, "fs": fs, "rng": RNG}
    exec(PANEL, names)
    theirs = partial(pyfixest.feols, "y ~ a + b | firm + year", names["table"], vcov={"CRV1": "state"})
    job = "a million rows, two absorbed effects and 1,000 clusters, over pyfixest's plain clustered errors"
    report(job, *timed(partial(eval, CLUSTERED, names), theirs), cost=True)
    print(f"| its peak | {peak(PANEL, CLUSTERED)[1]:.0f} MB | | |")


def efficient():
    jobs = {
        "100,000 sites": regression_job(10**5),
        "a raster of 1000 x 1000": partial(fs.regress, data(1000, 1000), data(1000, 1000), workers=2, progress=False),
    }
    for name, job in jobs.items():
        report(
            f"generalised least squares on {name}, over least squares",
            *timed(partial(job, estimator="gls"), job),
            cost=True,
        )
    setup = "at = rng.uniform(0, 1000, (10**6, 2)); x = rng.normal(size=(10**6, 4)) + np.sin(at[:, :1] / 3)"
    call = "fs.regress(x[:, 0], x[:, 1:], coords=at, estimator='gls', workers=2)"
    print(f"| its peak on a million sites | {peak(setup, call)[1]:.0f} MB | | |")


def variograms():
    import gstools

    values, coords = sites(20_000, 1)
    ours = partial(fs.variogram, values[:, 0], coords, rng=0, workers=2, progress=False)
    edges, start = ours().edges, time.perf_counter()
    gstools.vario_estimate(coords.T, values[:, 0], edges)
    theirs = time.perf_counter() - start
    report("a variogram of 20,000 sites with its bands, against GSTools' estimate (timed once)", *timed(ours), theirs)
    setup = "at = rng.uniform(0, 1000, (10**6, 2)); x = rng.normal(size=10**6) + np.sin(at[:, 0] / 3)"
    print(f"| its peak on a million sites | {peak(setup, 'fs.variogram(x, at, workers=2)')[1]:.0f} MB | | |")


def families():
    values, coords = sites(100_000, 4)
    y, x = values[:, 0] / values[:, 0].std(), values[:, 1:]
    fit = partial(fs.regress, coords=coords, rng=0, workers=2, progress=False)
    linear, logistic, poisson = timed(
        partial(fit, y, x),
        partial(fit, y + RNG.logistic(size=len(y)) > 0, x, family="binomial"),
        partial(fit, RNG.poisson(np.exp(y / 2)), x, family="poisson"),
    )
    report("logistic regression on 100,000 sites, over least squares", logistic, linear, cost=True)
    report("Poisson regression, the same", poisson, linear, cost=True)


def parcels():
    from brainsmash.mapgen.base import Base
    from scipy.spatial.distance import cdist

    # brainsmash calls it by this name, which NumPy has dropped.
    np.vstack = np.vstack
    coords = RNG.standard_normal((400, 3))
    coords /= np.linalg.norm(coords, axis=1, keepdims=True)
    distances = cdist(coords, coords)
    one, *many = RNG.standard_normal((10_001, 400)) @ np.linalg.cholesky(np.exp(-distances / 0.3)).T
    ours, some = timed(
        partial(fs.association_test, np.array(many), one, axis=1, coords=coords, rng=0, workers=2, progress=False),
        partial(Base(one, distances, seed=0), n=25),
    )
    report(
        "10,000 maps of 400 parcels against one; brainsmash's 1,000 surrogates of that one (timed on 25)",
        ours,
        40 * some,
    )

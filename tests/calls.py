"""One small call of every kind, by name. Each takes the keywords of a run."""

import warnings
from functools import partial

import numpy as np
import processes

import fieldstrap as fs

_rng = np.random.default_rng(3)
SERIES = processes.arma(_rng, 90, [0.5])
RASTER = processes.field(_rng, (18, 21), scale=1)
VOLUME = processes.field(_rng, (7, 8, 9), scale=0.7)
COORDS = _rng.uniform(-6, 6, (50, 2))
VALUES = processes.kurisu(_rng, 2, COORDS, 6) + 2 * (np.arange(6) > 2)


def ratio_of_deviations(first, second):
    return first.std() / second.std()


CALLS = {
    "mean": partial(fs.bootstrap, SERIES, fs.stats.Mean()),
    "correlogram": partial(fs.bootstrap, RASTER, fs.stats.Correlogram([(1, 0), (0, 1)]), method=fs.Sieve()),
    "pair blocks": partial(fs.bootstrap, SERIES, fs.stats.Covariance(range(40))),
    "quantile": partial(fs.bootstrap, VOLUME, fs.stats.Quantile([0.9, 0.1])),
    "subsample": partial(fs.bootstrap, RASTER, np.ptp, method=fs.Subsample()),
    "hybrid": partial(fs.bootstrap, SERIES**2, fs.stats.SpectralMean(lambda w: [np.cos(w), np.abs(w)])),
    "whittle": partial(fs.bootstrap, SERIES, fs.stats.Whittle(lambda level, w: level, 1.0)),
    "spectrum": partial(fs.bootstrap, SERIES, fs.stats.SpectralDensity()),
    "raster spectrum": partial(fs.bootstrap, RASTER, fs.stats.SpectralDensity(1.0, prewhiten=False)),
    "tuple": partial(fs.bootstrap, (SERIES, SERIES**2), np.cov),
    "dependent wild": partial(fs.bootstrap, VALUES, np.mean, method=fs.DependentWild(coords=COORDS)),
    "change point": partial(fs.changepoint_test, SERIES),
    "change points": partial(fs.changepoint_test, RASTER),
    "several changes": partial(fs.changepoints, SERIES + 6 * (np.arange(90) // 30 == 1), period=6),
    "map of changes": partial(fs.changepoints, (RASTER + 9 * (np.arange(21) > 9)).reshape(3, 6, 21), model="trend"),
    "unit root": partial(fs.unit_root_test, SERIES),
    "unit root map": partial(fs.unit_root_test, RASTER.reshape(3, 6, 21)),
    "trend": partial(fs.trend_test, SERIES, period=6),
    "trends": partial(fs.trend_test, RASTER, statistic="sen"),
    "trend map": partial(fs.trend_test, RASTER.reshape(3, 6, 21)),
    "difference": partial(fs.difference_test, SERIES[:40], SERIES[40:], period=6),
    "paired difference": partial(fs.difference_test, SERIES, SERIES[::-1] ** 2, paired=True),
    "difference map": partial(fs.difference_test, *np.split(RASTER.reshape(3, 6, 21), [10], axis=2)),
    "ensembles": partial(fs.difference_test, RASTER[:, :3], RASTER[:, 3:], method=fs.Sieve(order=0)),
    "unpaired": partial(fs.bootstrap, (SERIES, RASTER), ratio_of_deviations, paired=False),
    "regression": partial(fs.regress, VALUES[:, 0], VALUES[:, 1:3], coords=COORDS),
    "logistic regression": partial(fs.regress, VALUES[:, 0] > 0, VALUES[:, 1], coords=COORDS, family="binomial"),
    "count maps": partial(fs.regress, np.exp(RASTER), SERIES[:21], axis=1, family="poisson", offset=SERIES[21:42]),
    "two maps": partial(fs.association_test, VALUES[:, 0], VALUES[:, 1], coords=COORDS),
    "many maps": partial(fs.association_test, VALUES[:, 1:], VALUES[:, 0], axis=0, coords=COORDS),
    "lags": partial(fs.association_test, SERIES, SERIES[::-1], lags=range(-3, 4)),
    "raster regression": partial(fs.regress, RASTER, RASTER[::-1]),
    "series regression": partial(fs.regress, SERIES, SERIES[::-1]),
    "regression maps": partial(fs.regress, RASTER, SERIES[:21], axis=1),
    "correlation map": partial(fs.association_test, RASTER, SERIES[:21], axis=1),
    "columns": partial(fs.bootstrap, RASTER, fs.stats.Mean(), axis=0),
    "scan series": partial(fs.scan_test, SERIES, [5, 9]),
    "scan": partial(fs.scan_test, RASTER, (4, 5), demean=3),
    "scan volume": partial(fs.scan_test, VOLUME, 2),
    "isotropy": partial(fs.isotropy_test, RASTER),
    "association": partial(fs.association_test, RASTER, RASTER[::-1], statistic="spearman"),
    "station means": partial(fs.station_means, VALUES, COORDS),
    "station variables": partial(fs.station_means, VALUES.reshape(50, 3, 2), COORDS),
    "statistic at sites": partial(fs.bootstrap, (VALUES[:, 0], VALUES[:, 1]), ratio_of_deviations, coords=COORDS),
    "variogram": partial(fs.variogram, VALUES[:, 0], COORDS),
    "peaks": partial(fs.peak_test, SERIES + 3 * np.sin(np.arange(90))),
    "peak map": partial(fs.peak_test, RASTER.reshape(3, 6, 21)),
    "coherence": partial(fs.coherence_test, SERIES, np.roll(SERIES, 1) + SERIES[::-1] / 3),
    "coherence map": partial(fs.coherence_test, RASTER, SERIES[:21], axis=1),
    "shifts": partial(fs.station_shift_test, VALUES, COORDS),
}

ESTIMATES = {
    "periodogram": partial(fs.periodogram, SERIES),
    "volume spectrum": partial(fs.spectral_density, VOLUME),
    "autoregression": partial(fs.fit_ar, RASTER),
}


def draws(result):
    kept = getattr(result, "bootstrap_distribution", getattr(result, "null_distribution", None))
    kept = getattr(result, "_replicates", kept)
    return result.familywise_pvalue if kept is None else kept


def results():
    with warnings.catch_warnings():
        # The data are small, to be quick.
        warnings.simplefilter("ignore", fs.ValidityWarning)
        resampled = {name: call(n_resamples=39, rng=0) for name, call in CALLS.items()}
        return resampled | {name: call() for name, call in ESTIMATES.items()}

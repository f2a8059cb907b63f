"""Coverage of the default intervals for quantiles and functions, on simulated and on real data."""

from functools import partial

import numpy as np
import processes as p
from harness import QUICK, SHARED, WIDTH, coverage_and_width, header, judged, main, row, simulate, widths
from scipy import special, stats

import fieldstrap as fs

STATISTICS = ("mean", "median", "0.9 quantile", "share above a level", "deviation")
COLUMNS = (*STATISTICS, *widths(*STATISTICS))
_NORMAL = partial(p.arma, noise=p.normal)
_RASTER = partial(p.field, shape=(50, 50))
CASES = {
    "white, 100": partial(p.normal, shape=100),
    "AR 0.6, 100": partial(_NORMAL, shape=100, ar=[0.6]),
    "AR 0.9, 200": partial(_NORMAL, shape=200, ar=[0.9]),
    "AR 0.9, 1,000": partial(_NORMAL, shape=1000, ar=[0.9]),
    "exp(0.7 z), z AR 0.8, 1,000": lambda rng: np.exp(0.7 * 0.6 * _NORMAL(rng, 1000, [0.8])),
    "GARCH (0.05, 0.08, 0.87), 1,500": partial(p.garch, length=1500, terms=(0.05, 0.08, 0.87), noise=p.normal),
    "50 x 50, exponential 2": _RASTER,
    "50 x 50, exponential 4": partial(_RASTER, scale=4),
    "exp(0.7 z), exponential 2": lambda rng: np.exp(0.7 * _RASTER(rng)),
    "z², exponential 3": lambda rng: _RASTER(rng, scale=3) ** 2,
}


def five(level, batch):
    """Of each array of a batch. One sort in single precision serves them all, and puts NaN last."""
    values = np.sort(batch.reshape(len(batch), -1).astype(np.float32))
    seen, rows = values == values, np.arange(len(values))
    counts = seen.sum(axis=1)
    places = np.multiply.outer([0.5, 0.9], counts - 1)
    low, high = (values[rows, rounded(places).astype(int)] for rounded in (np.floor, np.ceil))
    share = (values > level).sum(axis=1) / counts
    values[~seen] = 0
    mean, squares = values.sum(axis=1) / counts, np.einsum("ij,ij->i", values, values) / counts
    return np.column_stack([mean, *(low + places % 1 * (high - low)), share, np.sqrt(squares - mean**2)])


def study(case, make, population, datasets=2000, **keywords):
    """The level is the population's upper quartile. The oracle knows the spread of the estimates."""
    statistic = partial(five, np.nanquantile(population, 0.75))
    truth = statistic(np.asarray(population)[None])[0]

    def trial(rng):
        result = fs.bootstrap(make(rng), statistic, vectorized=True, rng=rng, **QUICK, **keywords)
        return [result.estimate, *result.confidence_interval()]

    estimate, low, high = simulate(case, trial, datasets).transpose(1, 0, 2)
    oracle = np.ptp(np.quantile(estimate, [0.025, 0.975], axis=0), axis=0)
    row(case, np.mean((low <= truth) & (truth <= high), axis=0), np.median(high - low, axis=0) / oracle)


def _simulated(title, masked):
    header(title, "data", *COLUMNS)
    for case, make in CASES.items():
        rng = np.random.default_rng(0)
        population = np.array([make(rng) for _ in range(4_000_000 // make(rng).size // (4 if "GARCH" in case else 1))])
        study(case, lambda rng: masked(rng, make(rng)), population)


def complete():
    _simulated("Widened blocks, 95%", lambda _, x: x)


def holes():
    _simulated("The same with 20% scattered holes", partial(p.holes, share=0.2))


def coast():
    _simulated("The same behind a coast, or with a run of 20% missing", lambda _, x: p.coast(x))


def records():
    import pandas as pd

    header("Records of 15 whole years, drawn from a river's daily flow", "data", *COLUMNS)
    flow = pd.read_csv(SHARED / "daily_flow.csv", index_col="time", parse_dates=True)["flow"]
    years = flow[(flow.index.month != 2) | (flow.index.day != 29)].to_numpy().reshape(-1, 365)
    dates = pd.date_range("2001", "2015-12-31")
    dates = dates[(dates.month != 2) | (dates.day != 29)]

    def record(rng):
        return pd.Series(years[rng.integers(len(years), size=15)].ravel(), dates)

    study("daily flow", record, years, 1000)
    header("The same records, with built-in statistics", "statistic", "coverage")
    for statistic, names in [
        (fs.stats.Mean(), ["mean"]),
        (fs.stats.Quantile([0.5, 0.95]), ["median", "0.95 quantile"]),
    ]:

        def trial(rng):
            low, high = fs.bootstrap(record(rng), statistic, rng=rng, **QUICK).confidence_interval()
            return (low <= statistic(years)) & (statistic(years) <= high)

        for name, rate in zip(names, np.ravel(simulate("daily flow", trial, 1000).mean(axis=0)), strict=True):
            row(name, rate)


def return_level(years, batch):
    """By a generalised extreme value distribution that has each record's probability-weighted moments."""
    maxima = np.sort(batch, axis=1)
    below = np.arange(n := maxima.shape[1])
    b0, b1, b2 = (maxima @ each / n for each in (below**0, below / (n - 1), below * (below - 1) / (n - 1) / (n - 2)))
    c = (2 * b1 - b0) / (3 * b2 - b0) - np.log(2) / np.log(3)
    # Hosking, Wallis and Wood (1985).
    shape = 7.859 * c + 2.9554 * c**2
    gamma = special.gamma(1 + shape)
    return b0 + (2 * b1 - b0) * (gamma - (-np.log(1 - 1 / years)) ** shape) / (gamma * (1 - 2**-shape))


def extremes():
    header("A return level from 50 annual maxima", "level and tail", "coverage", WIDTH)
    for years in (10, 100):
        for shape in (0, 0.15):
            law, statistic = stats.genextreme(-shape, 10), partial(return_level, years)

            def trial(rng):
                result = fs.bootstrap(law.rvs(50, rng), statistic, vectorized=True, rng=rng, **QUICK)
                return judged(result, law.isf(1 / years))

            case = f"{years} years, shape {shape}"
            row(case, coverage_and_width(simulate(case, trial, 2000)))


def crops():
    from matplotlib import cbook
    from skimage import data

    header("Crops of real images, against the whole image", "image and crop", *COLUMNS)
    slopes = np.hypot(*np.gradient(cbook.get_sample_data("jacksboro_fault_dem.npz")["elevation"].astype(float)))
    images = {"grass": data.grass(), "gravel": data.gravel(), "brick": data.brick(), "slopes of terrain": slopes}
    for name, image in images.items():

        def crop(rng):
            i, j = rng.integers(np.subtract(image.shape, 95))
            return image[i : i + 96, j : j + 96]

        study(f"{name}, 96 x 96", crop, image, 400)


if __name__ == "__main__":
    main(__doc__, complete, holes, coast, records, extremes, crops)

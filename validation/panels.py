"""Clusters, two-way panels, and panels with common shocks: true slopes that are rejected at 5%, and power."""

from typing import NamedTuple

import numpy as np
import pandas as pd
import processes as p
import pyfixest
from harness import header, main, row, simulate

import fieldstrap as fs

RUN = {"n_resamples": 2, "workers": 1, "progress": False}
#: Power is against so many of the estimate's true standard errors, where an oracle has 0.80.
EFFECT = 2.8
COLUMNS = ("fieldstrap", "fieldstrap: power", "pyfixest, on the first 200", "pyfixest: power")


class Panel(NamedTuple):
    table: pd.DataFrame
    absorb: tuple = ()


def ours(panel, **dependence):
    """The slope, and half the width of its interval."""
    table, absorb = panel
    fit = fs.regress("y ~ x", table, absorb=absorb or None, weights=table.get("w"), **dependence, **RUN)
    return fit.estimate["x"], np.ptp(fit.confidence_interval(), axis=0)[-1] / 2


def theirs(panel, **dependence):
    table, absorb = panel
    formula = "y ~ x" + (" | " + " + ".join(absorb)) * bool(absorb)
    fit = pyfixest.feols(formula, table, weights="w" if "w" in table else None, **dependence)
    return fit.coef()["x"], np.ptp(fit.confint().loc["x"]) / 2


def show(case, make, our_keywords, their_keywords):
    """A true effect moves the slope and leaves the residuals, so power follows from the same data sets."""
    runs = [
        simulate(case, lambda rng: ours(make(rng), **our_keywords), 1000).T,
        simulate(case, lambda rng: theirs(make(rng), **their_keywords), 200).T,
    ]
    effect = EFFECT * runs[0][0].std()
    row(case, *(np.mean(np.abs([slopes, slopes + effect]) > halves, axis=1) for slopes, halves in runs))


def unequal_clusters(rng, count):
    """The largest are about ten times the smallest."""
    return np.repeat(np.arange(count), 3 + rng.lognormal(2.5, 0.9, count).astype(int))


def shared(rng, groups):
    return p.normal(rng, groups.max() + 1)[groups] + p.normal(rng, len(groups))


def clusters():
    header("Clusters of unequal sizes", "clusters and regressor", *COLUMNS)
    by = {"cluster": "unit"}, {"vcov": {"CRV1": "unit"}}
    for count in (8, 15, 40, 100):
        for name, regressor in {
            "partly shared": shared,
            "a treated third": lambda rng, unit: 1.0 * (unit % 3 == 0),
        }.items():

            def trial(rng):
                unit = unequal_clusters(rng, count)
                return Panel(pd.DataFrame({"unit": unit, "x": regressor(rng, unit), "y": shared(rng, unit)}))

            show(f"{count}, {name}", trial, *by)

    def weighted(rng):
        unit = unequal_clusters(rng, 30)
        table = pd.DataFrame({"unit": unit, "x": shared(rng, unit), "y": shared(rng, unit)})
        return Panel(table.assign(w=rng.lognormal(size=30)[unit]))

    def staggered(rng):
        unit, year = np.indices((24, 12)).reshape(2, -1)
        x, y = 1.0 * (year >= rng.integers(3, 24, 24)[unit]), p.arma(rng, (24, 12), [0.8]).ravel()
        return Panel(pd.DataFrame({"unit": unit, "year": year, "x": x, "y": y}), ("unit", "year"))

    show("30, with log-normal weights", weighted, *by)
    show("24 by 12 years of AR 0.8, a staggered law, both effects absorbed", staggered, *by)


def two_ways():
    header("Two-way clusters", "panel", *COLUMNS)
    for case, shape, of_years, absorb in [
        ("50 by 10, shocks to both", (50, 10), 1, ()),
        ("30 by 30, shocks to both", (30, 30), 1, ()),
        ("50 by 10, shocks to units alone", (50, 10), 0, ()),
        ("30 by 20, shocks that units feel unequally, both effects absorbed", (30, 20), 1, ("unit", "year")),
    ]:

        def trial(rng):
            unit, year = np.indices(shape).reshape(2, -1)
            exposure = p.normal(rng, shape[0])[unit] if absorb else 1
            x, y = (shared(rng, unit) + of_years * exposure * p.normal(rng, shape[1])[year] for _ in range(2))
            table = pd.DataFrame({"unit": unit, "year": year, "x": x, "y": y})
            return Panel(table, absorb)

        show(case, trial, {"cluster": ("unit", "year")}, {"vcov": {"CRV1": "unit+year"}})


REGRESSORS = {
    "a common AR 0.7": lambda rng, unit, year, feel: feel * p.arma(rng, year.max() + 1, [0.7])[year],
    "that plus each unit's own": lambda rng, unit, year, feel: (
        feel * p.arma(rng, year.max() + 1, [0.7])[year] + p.arma(rng, (unit.max() + 1, year.max() + 1), [0.5]).ravel()
    ),
    "a trend": lambda rng, unit, year, feel: 1.0 * year,
    "a step for the most exposed half": lambda rng, unit, year, feel: 1.0 * (feel > 1) * (year > 0.6 * year.max()),
}


def with_shocks(rng, n_years, persistence, regressor):
    unit, year = np.indices((20, n_years)).reshape(2, -1)
    feel = rng.normal(1, 1, 20)[unit]
    y = feel * p.arma(rng, n_years, [persistence])[year] + p.normal(rng, len(unit))
    return pd.DataFrame({"unit": unit, "year": year, "x": regressor(rng, unit, year, feel), "y": y})


def shocks():
    header("20 units that feel common shocks, by their dates", "shocks and regressor", *COLUMNS)
    rival = {"vcov": "DK", "vcov_kwargs": {"time_id": "year", "panel_id": "unit", "lag": 4}}
    for n_years, persistence in ((40, 0.5), (120, 0.8)):
        for name, regressor in REGRESSORS.items():
            absorb = ("unit",) if name == "a trend" else ("unit", "year")
            show(
                f"{n_years} years of AR {persistence}; {name}",
                lambda rng: Panel(with_shocks(rng, n_years, persistence, regressor), absorb),
                {"time": "year"},
                rival,
            )


if __name__ == "__main__":
    main(__doc__, clusters, two_ways, shocks)

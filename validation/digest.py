"""Writes the picture and the short tables of `docs/calibration.md`, from the studies' tables in `results`."""

import json
import re
from pathlib import Path
from typing import NamedTuple

import numpy as np
from harness import RESULTS
from matplotlib.figure import Figure

DOCS = Path(__file__).parents[1] / "docs"
LEVEL = 0.05
#: A rate of 0 has no place on the logarithmic axis, so rates are drawn at no less than this.
LEAST_RATE = 0.004
OURS = "fieldstrap"
#: Rows that are no case of a true null, or of a model that the method claims to serve.
_CASES = r"(?!power|\*\*|a random walk, 120|long memory, d = 0.4).*"
_POWER = "power.*"


class Cells(NamedTuple):
    """Of a study's first table. Each pattern must match a whole heading."""

    study: str
    columns: str
    rows: str = _CASES
    table: int = 0


class Question(NamedTuple):
    #: Each tool's rejections of a true null. These are drawn.
    levels: dict[str, list[Cells]]
    others: dict[str, list[Cells]]


def each(columns, *studies):
    return [Cells(study, columns) for study in studies]


_SAMPLES = "differences.cases", "differences.ensembles", "differences.forecasts"
_FAMILIES = "families.sites", "families.others", "families.trees"
_PANELS = "panels.clusters", "panels.two_ways", "panels.shocks"
_EFFICIENT = "efficient.sites", "efficient.real", "efficient.others"
_SCALES = "scales.series", "scales.long_series"
_WIDENED = "widened.complete", "widened.holes", "widened.coast", "widened.records"
_MODEST = "power, where an oracle has 0.8"

#: By the headings of the page.
QUESTIONS = {
    "Is there a trend?": Question(
        {
            OURS: [
                Cells("noise.series", "rejections|Sen: rejections"),
                Cells("trends.irregular", ".*rejections"),
                *each("trend", *_SCALES),
            ],
            "least squares": [Cells("trends.trend", "ordinary p-value")],
            "Hamed-Rao": [Cells("trends.trend", "Hamed-Rao.*")],
        },
        {
            _MODEST: [Cells("noise.series", "power at 2.8")],
            "trendless maps with any stipple": [Cells("noise.maps", "any stipple", ".*")],
            "trends of four errors that a map finds": [Cells("noise.maps", "found", ".*")],
        },
    ),
    "Do two samples differ?": Question(
        {
            OURS: each(OURS, *_SAMPLES),
            "t test": each("Welch|paired t", *_SAMPLES),
            "Diebold-Mariano": [Cells("differences.forecasts", "Diebold-Mariano")],
        },
        {_MODEST: [Cells("noise.samples", "power at 2.8")]},
    ),
    "Did it change?": Question(
        {
            OURS: [
                *each("false change.*", "changes.counts", "changes.untidy"),
                Cells("levels.changepoint", "rejections"),
                *each("change point", *_SCALES),
            ],
            "ruptures": [Cells("changes.rivals", "ruptures: false change")],
            "skchange": [Cells("changes.rivals", "skchange: false change")],
        },
        {
            "three steps of 2.5 deviations, counted right": each("count right", "changes.counts", "changes.untidy"),
            "coverage of their dates": each("dates covered", "changes.counts", "changes.untidy"),
        },
    ),
    "Is this slope real?": Question(
        {
            OURS: [
                *each(OURS, "regression.sites", "regression.distances", "regression.panels", "regression.rasters"),
                *each("rejections", "noise.regressions", "errors.along_time"),
                *each("regress", "scales.series", "scales.rasters", "scales.sites"),
                Cells("scales.trees", r"swi\d+"),
            ],
            "White": [Cells("regression.sites", "White")],
            "Conley": [Cells("regression.sites", "Conley")],
            "SCPC": [Cells("regression.rival", "SCPC")],
        },
        {
            f"{_MODEST}, along time": [Cells("noise.regressions", "power at 2.8")],
            "width at sites": [Cells("regression.sites", "fieldstrap: width")],
        },
    ),
    "In a panel, or in clusters": Question(
        {OURS: each(OURS, *_PANELS), "pyfixest": each("pyfixest, .*", *_PANELS)},
        {_MODEST: each("fieldstrap: power", *_PANELS), "pyfixest's power": each("pyfixest: power", *_PANELS)},
    ),
    "By generalised least squares": Question(
        {OURS: each(OURS, *_EFFICIENT), "the model's own errors": each("the model's own errors", *_EFFICIENT)},
        {"width over least squares'": each("width over least squares'", *_EFFICIENT)},
    ),
    "By other estimators": Question(
        {
            OURS: each(OURS, *_FAMILIES, "fitted.levels", "instruments.levels"),
            "the model's own errors": each("the model's own errors", *_FAMILIES, "fitted.levels"),
        },
        {
            f"{_MODEST}, of `robust_errors`": [Cells("fitted.levels", "power at 2.8")],
            "width, for presences and counts": each("fieldstrap: width", *_FAMILIES),
        },
    ),
    "Are they correlated?": Question(
        {
            OURS: [
                *each(OURS, "associations.sites", "associations.sphere", "associations.lags", "associations.spread"),
                *each("association", "scales.series", "scales.rasters"),
                Cells("levels.association", "rejections"),
            ],
            "Pearson's test": each("ordinary p-value", "associations.sites", "associations.spread"),
            "brainsmash": [Cells("associations.sphere", "brainsmash, .*")],
        },
        {"power, where one holds 0.3 of the other": [Cells("associations.spread", _POWER)]},
    ),
    "Is this cycle real?": Question(
        {
            OURS: [Cells("cycles.peaks", OURS), Cells("cycles.lengths", ".*"), Cells("cycles.coherence", "findings")],
            "AR(1) line": [Cells("cycles.peaks", "the usual line.*")],
            "with Bonferroni": [Cells("cycles.peaks", "that with Bonferroni")],
            "astropy": [Cells("cycles.peaks", "astropy")],
        },
        {
            "power, for a sine of about half the noise's deviation": [Cells("cycles.peaks", OURS, "power.*sine.*")],
            "coverage of a lead": [Cells("cycles.coherence", "covered: all bands", table=1)],
        },
    ),
    "A patch, a direction, a unit root?": Question(
        {
            OURS: [
                Cells("scales.rasters", "scan.*"),
                Cells("levels.scan", "rejections"),
                Cells("levels.isotropy", ".*contrasts?"),
                Cells("levels.unit_root", ".*constant|a trend"),
            ]
        },
        {
            "power of the scan": [Cells("levels.scan", "rejections", _POWER), Cells("scales.peaks", "mean", _POWER)],
            "power against a unit root": [Cells("levels.unit_root", ".*", _POWER)],
        },
    ),
    "How sure is this number?": Question(
        {},
        {
            "coverage of built-in statistics": [
                *each("coverage", "intervals.mean", "intervals.others"),
                Cells("intervals.correlogram", "[^:]*"),
            ],
            "width for built-in statistics": each("width", "intervals.mean", "intervals.others"),
            "coverage of quantiles and functions": each("[^:]*", *_WIDENED),
            "width for quantiles and functions": each(".*: width", *_WIDENED),
            "coverage of a 100-year level from 50 maxima": [Cells("widened.extremes", "coverage", "100 .*")],
            "coverage of functions at sites": [Cells("sites.statistics", "[^:]*")],
            "width at sites": [Cells("sites.statistics", ".*: width")],
            "joint coverage of `station_means`": [Cells("stations.default", "coverage")],
            "coverage of a variogram's worst bin, on normal fields": [
                Cells("sites.variograms", "least of the bins", "(?!.*log-normal).*")
            ],
            "the same on log-normal ones": [Cells("sites.variograms", "least of the bins", ".*log-normal.*")],
        },
    ),
}


def table_of(study, number=0):
    return json.loads((RESULTS / f"{study}.json").read_text("utf-8"))[number]


def numbers_in(cells):
    table = table_of(cells.study, cells.table)
    columns = [at for at, name in enumerate(table["columns"]) if at and re.fullmatch(cells.columns, name)]
    numbers = [float(row[at]) for row in table["rows"] if re.fullmatch(cells.rows, row[0]) for at in columns]
    assert numbers, f"nothing matches {cells}"
    return numbers


def gathered(sources):
    return np.concatenate([numbers_in(cells) for cells in sources])


def markdown(columns, rows):
    return "".join(f"| {' | '.join(row)} |\n" for row in [columns, ["---"] * len(columns), *rows])


def short_table(question):
    measures = {f"rejections: {tool}": sources for tool, sources in question.levels.items()} | question.others
    rows = []
    for name, sources in measures.items():
        numbers = gathered(sources)
        rows.append([name, str(len(numbers)), *(f"{each:.2f}" for each in np.quantile(numbers, [0, 0.5, 1]))])
    return markdown(["measure", "cases", "least", "median", "most"], rows)


def write_tables():
    """Each in place of the table that follows its heading."""
    effects = table_of("textbook.effects")
    tables = {heading: short_table(question) for heading, question in QUESTIONS.items()}
    tables[effects["title"]] = markdown(effects["columns"], effects["rows"])
    page = (DOCS / "calibration.md").read_text("utf-8")
    for heading, table in tables.items():
        before, after = re.split(rf"(?<=## {re.escape(heading)}\n\n)(?:\|.*\n)+", page)
        page = before + table + after
    (DOCS / "calibration.md").write_text(page, "utf-8")


def draw():
    drawn = {heading: question.levels for heading, question in QUESTIONS.items() if question.levels}
    rng = np.random.default_rng(0)
    figure = Figure(figsize=(8.5, 10), layout="constrained")
    panels = figure.subplots(len(drawn), sharex=True, height_ratios=[len(tools) for tools in drawn.values()])
    for ax, (question, tools) in zip(panels, drawn.items(), strict=True):
        for line, (tool, sources) in enumerate(tools.items()):
            rates = gathered(sources)
            heights = line + rng.uniform(-0.28, 0.28, len(rates))
            colour = "C0" if tool == OURS else "C1"
            ax.plot(np.maximum(rates, LEAST_RATE), heights, "o", color=colour, markersize=4, alpha=0.6, mew=0)
        ax.axvline(LEVEL, color="black", linewidth=0.8)
        ax.set(xscale="log", ylim=(len(tools) - 0.5, -0.5), yticks=range(len(tools)), yticklabels=list(tools))
        ax.set_title(question, loc="left", fontsize=10, fontweight="bold", pad=2)
        ax.spines[["top", "right", "left"]].set_visible(False)
        ax.tick_params(which="both", length=0)
        ax.grid(axis="x", color="0.9")
    ticks = [0.005, 0.01, 0.02, LEVEL, 0.1, 0.2, 0.5, 1]
    panels[-1].set_xticks(ticks, [f"{100 * tick:g}%" for tick in ticks])
    panels[-1].set_xlabel("rejections of a true null, where the nominal level is 5%; one dot a case")
    figure.savefig(DOCS / "calibration.png", dpi=110)


if __name__ == "__main__":
    write_tables()
    draw()

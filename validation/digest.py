"""Draws the picture that opens `docs/calibration.md`, from that page's tables."""

import re
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

DOCS = Path(__file__).parents[1] / "docs"
LEVEL = 0.05
#: A rate of 0 has no place on the logarithmic axis, so rates are drawn at no less than this.
LEAST_RATE = 0.004
OURS = "fieldstrap"

_SERIES, _RASTERS, _TRENDS = "Series", "Rasters and a volume", "Trend, and the slope on an AR 0.85 index"
_SAMPLES = ["Two independent samples", "Ensembles of independent members"]
_FORECASTS = ["Squared errors of equally good forecasts, in pairs"]
_SITES, _WITH_SCPC = "200 sites in a unit square", "The first 100 of those data sets"
_FAMILIES = [
    "Presences and counts at 250 sites",
    "The same along time, on rasters and in a panel",
    "Logistic regressions of Swiss trees on a made-up field with a range of 30 km",
]
_MAPS, _SPHERE = "Two maps at 150 sites", "Two maps of 100 parcels on a sphere"
_CHANGES = "The first 300 of those series, by ruptures and skchange"

#: For each question and tool: tables, each with a pattern for the columns that hold rejections of a true null.
SOURCES = {
    "Is there a trend?": {
        OURS: {
            _TRENDS: "least squares|Sen",
            _SERIES: "trend",
            "Long series": "trend",
            "A trend on irregular dates, beside a season": ".*rejections",
        },
        "least squares": {_TRENDS: "ordinary p-value"},
        "Hamed-Rao": {_TRENDS: "Hamed-Rao.*"},
    },
    "Do two samples differ?": {
        OURS: dict.fromkeys(_SAMPLES + _FORECASTS, OURS),
        "t test": dict.fromkeys(_SAMPLES + _FORECASTS, "Welch|paired t"),
        "Diebold-Mariano": dict.fromkeys(_FORECASTS, "Diebold-Mariano"),
    },
    "Did it change?": {
        OURS: {
            "Series without a change, and with three steps of 2.5 deviations": "false change.*",
            "Changes with seasons, gaps, outliers and other noises": "false change.*",
            "Change point, length 200 with skewed noise unless said": "rejections",
            _SERIES: "change point",
            "Long series": "change point",
        },
        "ruptures": {_CHANGES: "ruptures: false change"},
        "skchange": {_CHANGES: "skchange: false change"},
    },
    "Is this slope real?": {
        OURS: {
            _SITES: OURS,
            "Panels of random walks, 100 sites by 10 years": OURS,
            "Rasters of 40 x 40 behind a coast, and a volume": OURS,
            "Swiss trees against a made-up field with a range of 30 km": r"swi\d+",
            "Slopes under an unequal spread": "rejections",
            **dict.fromkeys([_SERIES, _RASTERS, "Sites in a unit square"], "regress"),
        },
        "White": {_SITES: "White"},
        "Conley": {_SITES: "Conley"},
        "SCPC": {_WITH_SCPC: "SCPC"},
    },
    "The same, of presences or counts": {
        OURS: dict.fromkeys(_FAMILIES, OURS),
        "maximum likelihood": dict.fromkeys(_FAMILIES, "the model's own errors"),
    },
    "Are they correlated?": {
        OURS: {
            **dict.fromkeys([_MAPS, _SPHERE, "The best of 25 lags"], OURS),
            **dict.fromkeys([_SERIES, _RASTERS], "association"),
            "Association of independent fields, 50 x 50": "rejections",
        },
        "Pearson's test": {_MAPS: "ordinary p-value"},
        "brainsmash": {_SPHERE: "brainsmash, .*"},
    },
    "Is the mean 0?": {OURS: {_SERIES: "mean", _RASTERS: "mean", "Sites in a unit square": "station_means"}},
    "A patch, a direction, a unit root?": {
        OURS: {
            _RASTERS: "scan.*",
            "Scan, 10 x 10 window on 50 x 50": "rejections",
            "Isotropy, 50 x 50": ".*contrasts?",
            "Unit root, the same noises as steps": ".*constant|a trend",
        }
    },
}


def read_tables():
    """Each table's rows of cells, by its heading."""
    found = re.findall(r"### (.*)\n\n((?:\|.*\n)+)", (DOCS / "calibration.md").read_text("utf-8"))
    return {title: [line[2:-2].split(" | ") for line in table.splitlines()] for title, table in found}


def rates_in(table, pattern):
    names, _, *rows = table
    columns = [number for number, name in enumerate(names) if number and re.fullmatch(pattern, name)]
    assert columns, f"no column of {names} is {pattern}"
    return [float(row[column]) for row in rows if not row[0].startswith("power") for column in columns]


def main():
    tables, rng = read_tables(), np.random.default_rng(0)
    figure = Figure(figsize=(8.5, 8), layout="constrained")
    panels = figure.subplots(len(SOURCES), sharex=True, height_ratios=[len(tools) for tools in SOURCES.values()])
    for ax, (question, tools) in zip(panels, SOURCES.items(), strict=True):
        for line, (tool, sources) in enumerate(tools.items()):
            rates = np.concatenate([rates_in(tables[title], pattern) for title, pattern in sources.items()])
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
    main()

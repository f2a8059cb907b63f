"""The plot of a factor's coefficients against its levels, as of an event study against time."""

import re
from collections.abc import Sequence

import numpy as np

from ..._display import drawing
from ..._types import Axes


def levels_in(terms: Sequence[str], factor: str) -> dict[str, float]:
    """The terms that are of one numbered level of the factor, with that number."""
    pattern = re.compile(rf"(?:^|:)(?:C\(\s*)?{re.escape(factor)}(?![\w.])[^\[]*\[(?:T\.)?(-?\d+(?:\.\d+)?)\]")
    return {term: float(found[1]) for term in terms if (found := pattern.search(term))}


def draw_levels(
    ax: Axes, levels: Sequence[float], references: Sequence[float], each: drawing.Band, joint: drawing.Band
) -> None:
    """The `references` are the levels that were left out, whose coefficient is 0."""
    places = np.array([*levels, *references])
    order = np.argsort(places)
    estimate, low, high, joint_low, joint_high = (
        np.append(values, np.zeros(len(references)))[order] for values in (*each, joint.low, joint.high)
    )
    ax.fill_between(places[order], joint_low, joint_high, alpha=0.2, linewidth=0, label="95% band for all at once")
    ax.vlines(places[order], low, high, label="95% interval of each")
    ax.plot(places[order], estimate, "o")
    ax.axhline(0, color="0.5", linewidth=0.8, zorder=0)
    drawing.legend(ax)

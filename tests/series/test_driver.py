"""The driver of series, with a stand-in for a test of two samples whose findings vary in length."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import dask.array as da
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from fieldstrap import _core
from fieldstrap._data import read_series
from fieldstrap._run import Run
from fieldstrap._series.driver import run_test
from fieldstrap._series.specification import Specification


@dataclass(frozen=True)
class Gaps:
    gaps: object


class GapsSpecification(Specification):
    core_name = "Gaps"
    findings_type = Gaps


def gaps_of(rows):
    found = [np.flatnonzero(np.isnan(row)) for row in rows]
    padded = np.full((len(rows), max(map(len, found))), np.nan)
    for row, gaps in zip(padded, found, strict=True):
        row[: len(gaps)] = gaps
    return padded


class StandIn:
    """Its statistic is the difference of the means, and it lists the second sample's gaps."""

    scalars = ("statistic", "n_extreme", "exponential_tail", "is_flagged", "variance_ratio", "student")
    findings = (("n_observations", [2]), *zip(scalars, [[]] * 6, strict=True), ("gaps", [None]))

    def __init__(self, *arguments):
        pass

    def run(self, cubes, is_lone, replicates, nulls, workers, report):
        first, second = cubes
        counts = np.column_stack([np.sum(~np.isnan(cube), axis=1) for cube in cubes]) * 1.0
        difference = (np.nanmean(first, axis=1) - np.nanmean(second, axis=1))[:, None]
        columns = [
            counts,
            difference,
            0 * difference,
            0 * difference,
            0 * difference,
            0 * difference + 1,
            np.nan * difference,
            gaps_of(second),
        ]
        return [(columns, np.empty(0), np.empty(0), None)]


@pytest.mark.parametrize("way", ["pieces", "executor", "both lazy", "second lazy"])
def test_two_cubes_of_different_lengths_give_findings_of_any_length(monkeypatch, rng, way):
    monkeypatch.setattr(_core, "SeriesTest", StandIn)
    monkeypatch.setattr("fieldstrap._series.job._VALUES_PER_PIECE", 1)
    first, second = rng.standard_normal((12, 6, 5)), rng.standard_normal((6, 5, 20))
    second[0, 0, 3] = second[5, 4, 7:11] = np.nan
    x = da.from_array(first, (5, 3, 5)) if way == "both lazy" else first
    y = da.from_array(second, (2, 2, 9)) if "lazy" in way else second
    with ThreadPoolExecutor(2) as pool:
        run = Run(99, 0, 1, executor=pool if way == "executor" else None)
        output = run_test(GapsSpecification(), [read_series("x", x, 0), read_series("y", y, 2)], run)
    assert isinstance(output.statistic, da.Array) == ("lazy" in way)
    assert_allclose(output.statistic, first.mean(axis=0) - np.nanmean(second, axis=2))
    assert_array_equal(output.n_observations, 32 - np.isnan(second).sum(axis=2))
    assert_array_equal(np.asarray(output.findings.gaps), gaps_of(second.reshape(30, 20)).reshape(6, 5, 4))


def test_cubes_must_hold_the_same_places(rng):
    cubes = [read_series(name, rng.standard_normal((count, 20)), 1) for name, count in (("x", 3), ("y", 4))]
    with pytest.raises(ValueError, match=r"x has series in shape \(3,\) and y in \(4,\)"):
        run_test(GapsSpecification(), cubes, Run(9, 0, 1))

"""Runs a study over many simulated data sets, on every core, and keeps its tables in `results`."""

import argparse
import json
import multiprocessing
import os
import sys
import warnings
import zlib
from functools import partial
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

import fieldstrap as fs

#: The keywords of every call. 999 replicates make 1%, 2.5% and 5% exact tails, as 199 do for the slow studies.
RUN = {"n_resamples": 999, "workers": 1, "progress": False}
QUICK = RUN | {"n_resamples": 199}

SHARED = Path(__file__).parents[2] / "shared" / "data"
RESULTS = Path(__file__).parent / "results"

_trial = None
_datasets = None
#: Of the study that is running.
_tables = []


def _run(case, number):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", fs.ValidityWarning)
        return _trial(np.random.default_rng([zlib.crc32(case.encode()), number]))


def simulate(case, trial, datasets):
    """`trial(rng)` for each data set, stacked. The case's name is its seed."""
    global _trial
    _trial = trial
    with threadpool_limits(1), multiprocessing.get_context("fork").Pool(os.cpu_count()) as pool:
        return np.array(pool.map(partial(_run, case), range(_datasets or datasets)), dtype=float)


def covers(result, truth, level=0.95, **options):
    low, high = result.confidence_interval(level, **options)
    return (low <= truth) & (truth <= high)


#: The heading of an interval's median width, over the oracle's.
WIDTH = "width"


def judged(result, truth, level=0.95, **options):
    """Whether the interval covers, the estimate's error, and half the interval's width."""
    low, high = result.confidence_interval(level, **options)
    return (low <= truth) & (truth <= high), np.abs(result.estimate - truth), (high - low) / 2


def coverage_and_width(trials, level=0.95):
    """From `judged` of each data set. The oracle knows the estimate's sampling distribution."""
    covered, errors, halves = np.moveaxis(trials, 1, 0)
    return covered.mean(axis=0), np.median(halves, axis=0) / np.quantile(errors, level, axis=0)


def warned(call):
    """The call's result, and whether it gave a ValidityWarning."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        result = call()
    return result, any(issubclass(each.category, fs.ValidityWarning) for each in caught)


def row(*cells):
    """An array fills a cell with each of its numbers."""

    def texts(cell):
        return [cell] if isinstance(cell, str) else [f"{value:.3f}" for value in np.ravel(cell)]

    _tables[-1]["rows"].append([text for cell in cells for text in texts(cell)])
    _show(_tables[-1]["rows"][-1])


def _show(texts):
    print("|", " | ".join(texts), "|", flush=True)


def widths(*names):
    return [f"{name}: width" for name in names]


def with_widths(*names):
    """The columns of each name's rate and its width, in turn."""
    return [column for name in names for column in (name, *widths(name))]


def header(title, *columns):
    print(f"\n### {title}\n")
    _tables.append({"title": title, "columns": columns, "rows": []})
    _show(columns)
    _show(["---"] * len(columns))


def save(path, tables):
    """As JSON with a line for each row, so that a new run's changes can be read."""
    text = json.dumps(tables, ensure_ascii=False)
    path.parent.mkdir(exist_ok=True)
    path.write_text(text.replace('["', '\n["').replace('{"title"', '\n{"title"').replace(" \n", "\n") + "\n", "utf-8")


def main(description, *studies):
    global _datasets
    names = {study.__name__: study for study in studies}
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("study", nargs="*", help=f"any of {', '.join(names)}; all by default")
    parser.add_argument(
        "--datasets", type=int, help="per case, in place of each study's own number; then nothing is kept"
    )
    arguments = parser.parse_args()
    if unknown := set(arguments.study) - set(names):
        parser.error(f"no such study: {', '.join(unknown)}")
    _datasets = arguments.datasets
    for name in arguments.study or names:
        _tables.clear()
        names[name]()
        if _datasets is None:
            save(RESULTS / f"{Path(sys.argv[0]).stem}.{name}.json", _tables)

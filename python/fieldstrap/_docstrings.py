"""What several public docstrings share. A line such as `{run}` or `{Kirch 2011}` stands for its text."""

import inspect
import re
import textwrap
from typing import Any

from ._references import REFERENCES

_SEEDS_AND_THREADS = """\
rng : int or numpy.random.Generator, optional
    What `numpy.random.default_rng` takes; by default, a fresh seed. Results do not depend on threads or chunks.
workers : int, optional
    The number of threads; by default, all that the process may use, or one for each task of an executor."""

_IMPORTS = """\
>>> import numpy as np
>>> import fieldstrap as fs
>>> rng = np.random.default_rng(0)"""

_BESIDE_THE_COUNT = f"""\
{_SEEDS_AND_THREADS}
progress : bool or "auto", default "auto"
    "auto" shows a tqdm bar after 1.5 s, on a terminal or in a notebook.
executor : concurrent.futures.Executor or Dask client, optional
    Runs parts of the work. A Dask-backed cube ignores it, and uses Dask's scheduler."""

_DISTANCES = """\
distances : array-like, sparse matrix or libpysal graph, optional
    In place of `coords`: a square matrix between the sites, matched by label if it has labels. A sparse one holds the
    lengths of links, with 0 for none, and gives those of the shortest paths; a graph's links are one step each. Sites
    that are not connected, or are `inf` apart, are independent."""

_SHARED = {
    "run": f"""\
n_resamples : int, default 9999
    The number of replicates.
{_BESIDE_THE_COUNT}""",
    "run of maps": f"""\
n_resamples : int, optional
    The number of replicates: by default 9,999, which falls to 999 as a map grows from 50 series to 500.
{_BESIDE_THE_COUNT}""",
    "beside the count": _BESIDE_THE_COUNT,
    "rng and workers": _SEEDS_AND_THREADS,
    "time axis": """\
axis : int or str, default -1
    The axis of time. Every series along it is tested.""",
    "time": """\
time : str, list of str, array-like or False, optional
    The dates or numbers along which the values run: the name of a column, an index level or a coordinate; the names of
    a date's parts, as in `["year", "month"]`; or one value for each. False keeps the stored order, and reads no dates.
    By default the time is read from the labels.""",
    "period": """\
period : "auto", "year", int or None
    The season: a year, a number of steps, or none. "auto" finds it from dates alone: a year if they span two or more,
    and else a day. A plain array has no dates, so name its season, as in `period=12`.""",
    "periods": """\
periods : tuple of two floats, optional
    The shortest and the longest period to search, in the unit of a trend's `per`: years for dates. A band that is
    chosen before the data are seen needs less allowance for the search. By default, from two usual steps to half the
    record.""",
    "distances": _DISTANCES,
    "cluster": """\
cluster : array-like, str, or a tuple of two, optional
    Group labels. The rows of a group may depend on each other in any way, and the groups are independent. Two give
    two-way clusters. Beside `distances`, it names the panel's units that those are between: by
    their labels, or else in their sorted order.""",
    "sites": f"""\
coords : array-like, optional
    One row per site with 1 to 3 columns, or (longitude, latitude) in degrees under "haversine". Columns named so may
    come in either order, and labelled rows are matched to the data's. Dates count in days.
{_DISTANCES}""",
    "metric": """\
metric : {"euclidean", "haversine"}, default "euclidean"
    "haversine" measures kilometres between longitudes and latitudes.""",
    "asserted noise": """\
method : Averaged or Sieve, optional
    By default `Averaged()`. A `Sieve` draws replicates of an autoregression: `Sieve(order=1)` asserts the AR(1) noise
    that many papers assume, and `Sieve(order=0)` independent values. A result's `method` repeats its run.""",
    "smoother": """\
bandwidth : "auto", float, or one float per axis, default "auto"
    That of the spectrum's smoother, in radians. "auto" cross-validates it.
kernel : {"gaussian", "epanechnikov", "uniform"}, default "gaussian"
    The bandwidth is the standard deviation of "gaussian", and the half-width of the others.
prewhiten : bool, default True
    Whether to smooth the spectrum of an autoregression's residuals. False is the papers' estimator.""",
    "autoregression": """\
order : "auto" or int, default "auto"
    How far the filter reaches along each axis. "auto" minimises AIC.
estimator : {"yule_walker", "least_squares"}, default "yule_walker"
    An unstable fit falls back on the other estimator and then on lower orders, as the result shows.""",
    "lags": """\
lags : int, tuple, mapping, or a list of them
    A lag has one integer per axis, or maps axis names to integers. A series takes plain integers. One lag gives a
    number, and a list gives an array.""",
    "level": """\
confidence_level : float, default 0.95
    The chance that an interval holds the truth.""",
    "errors": """\
TypeError
    If an argument is of the wrong kind, such as text for numbers.
MemoryError
    If the work would not fit, before it starts.""",
    "bad settings": """\
ValueError or TypeError
    If a setting is out of its range, or of the wrong kind.""",
    "a series": f"""\
{_IMPORTS}
>>> from scipy import signal
>>> noise = signal.lfilter([1], [1, -0.6], rng.standard_normal(200))  # AR(1)""",
    "a cube": f"""\
{_IMPORTS}
>>> from scipy import signal
>>> cube = signal.lfilter([1], [1, -0.6], rng.standard_normal((4, 6, 120)))  # 24 AR(1) series""",
    "a raster": f"""\
{_IMPORTS}
>>> from scipy import ndimage
>>> raster, other = ndimage.uniform_filter(rng.standard_normal((2, 40, 50)), (1, 3, 3))""",
    "some sites": f"""\
{_IMPORTS}
>>> coords = rng.uniform(0, 20, (150, 2))
>>> distances = np.linalg.norm(coords[:, None] - coords, axis=-1)
>>> root = np.linalg.cholesky(np.exp(-distances))
>>> maps = root @ rng.standard_normal((150, 4))  # four independent maps""",
    **{name: textwrap.fill(text, 116) for name, text in REFERENCES.items()},
}

_PLACEHOLDER = re.compile(r"^\{(.+)\}$", re.MULTILINE)
_ATTRIBUTES = re.compile(r"^Attributes\n-+\n((?:.+\n?)+)", re.MULTILINE)
#: A line with names and their type, and the indented lines below it.
_ENTRY = re.compile(r"^(\w[\w, ]*?) : .*(?:\n .*)*", re.MULTILINE)


def _filled(docstring: str) -> str:
    return _PLACEHOLDER.sub(lambda line: _SHARED[line[1]], inspect.cleandoc(docstring)) + "\n"


def _with_inherited_fields(kind: type, docstring: str) -> str:
    """A result lists its own fields, and then those of its bases that it does not describe anew."""
    own = _ATTRIBUTES.search(docstring)
    if own is None:
        return docstring
    entries: dict[str, str] = {}
    for each in (docstring, *(_filled(base.__doc__ or "") for base in kind.__mro__[1:])):
        for section in _ATTRIBUTES.findall(each):
            for entry in _ENTRY.finditer(section):
                entries.setdefault(entry[1], entry[0])
    return docstring.replace(own[1].rstrip(), "\n".join(entries.values()))


def complete(*objects: Any) -> None:
    """Writes the shared parts into the docstrings of public calls and classes, and of the classes' own methods."""
    for each in objects:
        if each.__doc__ is None:  # Under `python -OO`.
            continue
        each.__doc__ = _filled(each.__doc__)
        if isinstance(each, type):
            each.__doc__ = _with_inherited_fields(each, each.__doc__)
            complete(*(method for method in vars(each).values() if inspect.isfunction(method) and method.__doc__))

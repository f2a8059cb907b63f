"""When each row of a table is, and which rows are of one site."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal, NamedTuple

import numpy as np

from ..._data import labels_of
from ..._data.containers import table_in
from ..._data.roles import role_of
from ..._data.time.axis import Axis
from ..._data.time.declared import DeclaredTime
from ..._data.time.row_times import n_repeats, time_of_rows
from ..._diagnostics import Diagnostic
from ..._types import Array, Data

#: A column that counts periods has at least so many, and nearly as many rows as it and the sites could make.
_FEWEST_PERIODS = 3
_LEAST_FILLED_SHARE = 0.5


class RowKeys(NamedTuple):
    """What a call's arguments say of each row of its table."""

    places: Sequence[Data]
    factors: Sequence[Data] = ()
    time: DeclaredTime | Literal[False] | None = None
    clusters: Sequence[Data] = ()


def _codes(columns: Sequence[Data]) -> Array:
    """One number for each combination of labels."""
    import pandas

    codes = [pandas.factorize(np.asarray(column))[0] for column in columns]
    return np.asarray(np.unique(np.column_stack(codes), axis=0, return_inverse=True)[1]).ravel()


def _ticks(times: Array) -> Array:
    return np.asarray(Axis("time", times, "time").ticks)


def _is_panel(sites: Array) -> bool:
    return bool(0 < 2 * sites.max() < len(sites))


def _numbers(column: Data) -> Array | None:
    values = np.asarray(column)
    return values.astype(np.float64) if values.dtype.kind in "iuf" and values.ndim == 1 else None


def _counts_periods(times: Array | None, sites: Array) -> bool:
    if times is None or not _is_panel(sites) or n_repeats(sites, times):
        return False
    n_periods = len(np.unique(times))
    return n_periods >= _FEWEST_PERIODS and len(times) >= _LEAST_FILLED_SHARE * n_periods * (sites.max() + 1)


class _Times(NamedTuple):
    labels: Array
    diagnostics: list[Diagnostic]


def _times_of(table: Any, sites: Array) -> _Times | None:
    """From a pandas table's index, its dates, or its one column that is named for time."""
    index = labels_of(table, 2).read(0)
    if index.is_time and index.ticks is not None:
        return _Times(index.ticks if index.dates is None else index.dates.local, [])
    column, diagnostics = time_of_rows(table_in(table), sites)
    if column is not None:
        return _Times(column.labels, diagnostics)
    named = [name for name, dtype in table.dtypes.items() if role_of(str(name)) == "time" and dtype.kind in "iuf"]
    columns = [table[name].to_numpy(np.float64, na_value=np.nan) for name in named]
    distinct = [each for each in columns if not n_repeats(sites, each)]
    return _Times(_without_wrap(distinct[0], sites), []) if len(distinct) == 1 else None


def _without_wrap(times: Array, sites: Array) -> Array:
    """Months from July to June, in that order at every site, as 7 to 18."""
    order = np.argsort(sites, kind="stable")
    is_within = np.diff(sites[order]) == 0
    rises, firsts = np.diff(times[order])[is_within], times[order][np.append(True, ~is_within)]
    wraps = np.ptp(firsts) == 0 and np.all((rises == 1) | (rises == -np.ptp(times))) and np.ptp(times) > 1
    return np.where(times < firsts[0], times + np.ptp(times) + 1, times) if wraps else times


def _has_any_time(table: Any) -> bool:
    """Whether it has one, if each row were a site."""
    is_named = any(role_of(str(name)) == "time" and dtype.kind in "iuf" for name, dtype in table.dtypes.items())
    return is_named or time_of_rows(table_in(table), np.arange(len(table))) != (None, [])


def _order_diagnostics(table: Any, sites: Array) -> list[Diagnostic]:
    """Where rows count in their stored order, but a column of whole numbers looks like a time in another."""
    order = np.argsort(sites, kind="stable")
    is_within = np.diff(sites[order]) == 0
    for at, name in enumerate(table.columns):
        times = _numbers(table.iloc[:, at])
        if times is None or np.any(times % 1 != 0) or len(np.unique(times)) < _FEWEST_PERIODS:
            continue
        rises = np.diff(times[order])[is_within]
        is_falling = np.all(rises <= 0) and np.any(rises < 0)
        if is_falling or (_counts_periods(times, sites) and np.ptp(rises) > 0):
            message = (
                f"No column says when the rows are, so lag() goes by their stored order, which differs from that of "
                f"{name!r}. Pass time={name!r}, or time=False if the stored order is right."
            )
            return [Diagnostic("lag-by-stored-order", message)]
    return []


@dataclass(frozen=True, eq=False)
class Timeline:
    #: For each row: the number of its site, and its step in time, which is NaN if that is unknown.
    sites: Array
    steps: Array
    #: The distinct labels of time, if there are any.
    times: Array | None = None
    #: What a lag leaves in doubt.
    diagnostics: Sequence[Diagnostic] = ()

    @staticmethod
    def of(table: Any, rows: RowKeys, known: Array | None = None) -> Timeline:
        """The site is the first of these that no time repeats in: equal `places`, a factor, or another column.

        For new rows, `known` are the times of the fit, which set the size of a step.
        """
        places, factors, time, clusters = rows
        own_sites = _codes(places) if places else np.zeros(len(table), np.intp)
        if time is False:
            return Timeline(own_sites, np.zeros(len(table)))._in_order()
        units = [each for each in (*clusters, *factors) if role_of(str(getattr(each, "name", ""))) != "time"]
        of_factors = sorted((sites for each in units if _is_panel(sites := _codes([each]))), key=np.max)
        # Coordinates that were measured anew at each visit make no panel.
        declared = [*of_factors, own_sites] if places and not _is_panel(own_sites) else [own_sites, *of_factors]
        for sites in declared:
            times = _times_of(table, sites) if time is None else _Times(time.labels, [])
            if times is not None and not n_repeats(sites, _ticks(times.labels)):
                return Timeline._at(sites, times, known)
        if time is not None:
            return Timeline(own_sites, np.zeros(len(table)))
        stated = [own_sites, *(_codes([each]) for each in clusters[:1] if len(clusters) == 1)]
        # Of two absorbed factors that both hold numbers, the one with more groups is the likelier site.
        for sites in (*stated, *of_factors[::-1]):
            for name, periods in ((getattr(each, "name", None), _numbers(each)) for each in factors):
                if periods is not None and _counts_periods(periods, sites):
                    message = (
                        f"No column is named for time, so lag() steps back along {name!r}. Name the time in time=."
                    )
                    is_stated = any(sites is each for each in stated)
                    return Timeline._at(
                        sites, _Times(periods, [Diagnostic("lag-by-guessed-site", message)] * (not is_stated)), known
                    )
        if not _has_any_time(table) and not labels_of(table, 2).read(0).is_time:
            in_order = Timeline(own_sites, np.zeros(len(table)))._in_order()
            return replace(in_order, diagnostics=_order_diagnostics(table, own_sites))
        guessed = None if places else Timeline._by_other_column(table, known)
        return guessed or Timeline(own_sites, np.zeros(len(table)))

    @staticmethod
    def _by_other_column(table: Any, known: Array | None) -> Timeline | None:
        columns = [table.iloc[:, at] for at, dtype in enumerate(table.dtypes) if dtype.kind not in "fM"]
        for column in sorted(columns, key=lambda column: column.nunique()):
            sites = _codes([column])
            times = _times_of(table.drop(columns=column.name), sites) if _is_panel(sites) else None
            if times is not None and not n_repeats(sites, _ticks(times.labels)):
                message = (
                    f"Times repeat, so lag() took {column.name!r} for the site, and steps back within each. If it is, "
                    "absorb it or pass it as cluster. If it is a part of the time, give the table a column of dates."
                )
                return Timeline._at(sites, _Times(times.labels, [Diagnostic("lag-by-guessed-site", message)]), known)
        return None

    @staticmethod
    def _at(sites: Array, times: _Times, known: Array | None) -> Timeline:
        labels = times.labels
        if known is not None and known.dtype.kind == labels.dtype.kind and type(known[0]) is type(labels[0]):
            labels = np.concatenate([labels, known])
        ticks = _ticks(labels)
        is_known = ~np.isnan(ticks)
        _, firsts, ranks = np.unique(ticks[is_known], return_index=True, return_inverse=True)
        distinct = Axis("time", labels[is_known][firsts], "time")
        steps = np.full(len(labels), np.nan)
        steps[is_known] = ranks if distinct.slots is None else distinct.slots[ranks]
        found = Timeline(sites, steps[: len(sites)], labels[is_known][firsts], times.diagnostics)
        return found._in_order() if distinct.is_irregular and found.is_panel else found

    @property
    def is_panel(self) -> bool:
        return bool(self.sites.max() > 0)

    def order(self) -> Array:
        """By site, and then in time."""
        return np.lexsort((self.steps, self.sites))

    def _keys(self, back: int = 0) -> Array:
        return np.asarray(self.sites + 1j * (self.steps - back))

    def _in_order(self) -> Timeline:
        """With each of a site's rows one step after the last."""
        return replace(self, steps=np.argsort(self.order()) + 0 * self.steps)

    def with_gaps_of(self, index: Any) -> Timeline:
        """New rows of one series that has no times are as far apart as their rising row numbers."""
        is_numbered = index.dtype.kind in "iu" and index.is_unique and index.is_monotonic_increasing
        if self.times is not None or self.is_panel or not is_numbered or n_repeats(self.sites, self.steps):
            return self
        return replace(self, steps=np.asarray(index, np.float64))

    def earlier(self, back: int) -> Array:
        """The row of the same site so many steps before each; -1 where there is none."""
        if n_repeats(self.sites, self.steps):
            raise ValueError(
                "lag() needs one row for each site and time, but times repeat. Pass the sites as coords, or absorb "
                "them; and if a part of the time has a column of its own, give the table a column of dates"
            )
        own, wanted = self._keys(), self._keys(back)
        order = np.argsort(own)
        rows = order[np.searchsorted(own, wanted, sorter=order).clip(max=len(own) - 1)]
        return np.where(own[rows] == wanted, rows, -1)

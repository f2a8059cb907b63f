"""Reads the rows at which a regression is to predict."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..._data import Labels, Sample, label_text, labels_of
from ..._data.containers import opened, table_in
from ..._data.roles import role_of
from ..._data.time.axis import Axis
from ..._data.time.dates import on_one_clock
from ..._data.time.declared import declared_time
from ..._data.time.row_times import time_of_rows
from ..._dependence.design import Design, Effect
from ..._storable import Storable
from ..._types import Array, Data, FloatArray, Shape
from ..arguments import as_table
from ..formula.evaluate import FittedFormula
from ..variables import Rows, named_regressors, read_codes, read_offset, read_regressor

#: Dates that are this many days apart are counted in months.
_MONTHLY_ABOVE = 27


@dataclass(frozen=True, kw_only=True, eq=False)
class NewRows:
    """Flat arrays, with NaN where a value is missing."""

    regressors: Sequence[FloatArray]
    #: For each absorbed factor, the number of each row's group.
    groups: Sequence[Array]
    #: With a season: each row's date, in steps from the first of the data.
    steps: FloatArray | None
    shape: Shape
    labels: Labels
    #: The name and the values of the one variable that differs between the rows, if only one does.
    varied: tuple[str, Array] | None = None


@dataclass(frozen=True, kw_only=True, eq=False)
class RowReader(Storable):
    """How a regression's own rows were read."""

    formula: FittedFormula | None
    #: The columns that held the sites.
    place_names: tuple[str, ...]
    #: Of y; and the same with any dates that a column gave its rows.
    shape: Shape
    labels: Labels
    time: Labels
    #: The column that held the offset.
    offset_name: str | None = None

    def offset_of(self, table: Data, given: Data, own: FloatArray | None, rows: NewRows) -> FloatArray:
        """For each row. `given` is the argument of `predict`, and `own` is the fit's."""
        n_rows = int(np.prod(rows.shape))
        if given is None and own is None:
            return np.zeros(n_rows)
        if given is None and table is None and own is not None:
            return own
        name = given if isinstance(given, str) else self.offset_name
        if given is None or isinstance(given, str):
            given = None if name is None or table is None else _column_named(table, name)
        if given is None:
            column = f"a column {name!r} in X, or " if name else ""
            raise ValueError(f"these rows need an offset: give {column}offset=..., which is 0 for a rate")
        if np.size(given) == 1:
            return np.full(n_rows, read_offset(np.ravel(given)).values[0])
        return Rows(Sample("X", np.zeros(rows.shape), rows.labels, opened(table))).match(read_offset(given))[0]

    def own_rows(self, design: Design, steps: FloatArray | None) -> NewRows:
        return NewRows(
            regressors=[design.on_given_rows(column) for column in design.regressors],
            groups=[design.on_given_rows(effect.groups) for effect in design.effects],
            steps=steps,
            shape=self.shape,
            labels=self.labels,
        )

    def read(self, table: Data, design: Design, own_steps: FloatArray | None, period: float) -> NewRows:
        """`own_steps` are those of the data's rows, if there is a season. It repeats after `period` steps."""
        table = opened(table).as_mapping()
        if self.formula is None:
            columns = _regressors_of(table, design.regressor_names, len(self.shape))
        else:
            columns = self.formula.columns_of(as_table(table), design.regressor_names, self.place_names)
        samples = [
            read_regressor(name, _as_array(data)) for name, data in zip(design.regressor_names, columns, strict=True)
        ]
        samples += [_groups_of(table, effect) for effect in design.effects]
        lead = max(samples, key=lambda sample: sample.values.size, default=None) or _rows_of(table)
        if not lead.values.size:
            raise ValueError("X has no rows")

        def matched(sample: Sample) -> FloatArray:
            if sample.values.size == 1:
                return np.full(lead.values.size, sample.values.item())
            return Rows(replace(lead, name=f"X[{lead.name!r}]")).match(sample)[0]

        values = [matched(sample) for sample in samples]
        n_regressors = len(design.regressor_names)
        return NewRows(
            regressors=values[:n_regressors],
            groups=values[n_regressors:],
            steps=None if own_steps is None else self._steps_of(table, lead, own_steps, period),
            shape=lead.shape,
            labels=replace(lead.labels, name=self.labels.name, units=self.labels.units),
            varied=self._varied(table, design, values),
        )

    def _varied(self, table: Data, design: Design, values: Sequence[FloatArray]) -> tuple[str, Array] | None:
        given: Mapping[str, Array] = dict(zip(design.regressor_names, values, strict=False))
        if self.formula is not None:
            frame = as_table(table)
            given = {name: np.asarray(frame[name]) for name in self.formula.needed if frame[name].nunique() > 1}
        else:
            given = {name: column for name, column in given.items() if np.any(column != column[0])}
        return next(iter(given.items())) if len(given) == 1 else None

    def _steps_of(self, table: Data, lead: Sample, own_steps: FloatArray, period: float) -> FloatArray:
        is_dated = ~np.isnan(own_steps)
        own, new = self.time.taken(0, np.flatnonzero(is_dated)).read(0), lead.axes[0]
        own_steps = own_steps[is_dated]
        if own.is_time and not new.is_time:
            new = _time_in_columns(table, own.name) or new
        if own.dates is not None and new.dates is not None:
            own_dates, new_dates = on_one_clock(own.dates, new.dates)
            days_per_step = np.ptp(own_dates.days) / np.ptp(own_steps)
            if days_per_step > _MONTHLY_ABOVE:
                return _extended(new_dates.months, own_dates.months, own_steps)
            return _extended(new_dates.start + new_dates.days, own_dates.start + own_dates.days, own_steps)
        if own.dates is None and new.dates is None and new.ticks is not None:
            return _extended(new.ticks, np.arange(len(own_steps)) if own.ticks is None else own.ticks, own_steps)
        if own.dates is None and lead.values.size == len(own_steps):
            return own_steps
        # A table's rows from 0 on may start the data or follow them. After whole periods both give one season.
        if own.dates is None and opened(table).has_row_numbers and (own_steps.max() + 1) % period == 0:
            return np.arange(lead.values.size, dtype=np.float64)
        wanted = "its dates" if own.dates else f"the rows' numbers, which go on from {len(own_steps)} after the data"
        raise ValueError(
            f"the fit has a season, so X must say when its rows are: pass a table whose index holds {wanted}"
        )


def _extended(ticks: Array, own_ticks: Array, own_steps: FloatArray) -> FloatArray:
    """The steps of some ticks: between those of the data, and beyond them at their mean pace."""
    order = np.argsort(own_ticks)
    inside = ticks.clip(own_ticks.min(), own_ticks.max())
    beyond = (ticks - inside) * np.ptp(own_steps) / np.ptp(own_ticks)
    return np.asarray(np.interp(inside, own_ticks[order], own_steps[order]) + beyond)


def _names_in(table: Data) -> list[object]:
    if isinstance(table, Mapping):
        return list(table)
    return getattr(table_in(table), "columns", [])


def _time_in_columns(table: Data, fitted: str) -> Axis | None:
    """The column that was the fit's time comes first."""
    table = as_table(table) if isinstance(table, dict) else table
    columns = table_in(table)
    if columns is not None and fitted in columns.columns:
        return Axis(fitted, declared_time(fitted, opened(table)).labels, role_of(fitted), is_declared=True)
    # New rows may repeat a date, so each counts as a site of its own.
    found = None if columns is None else time_of_rows(columns, np.arange(len(columns))).column
    return None if found is None else found.read()


def _rows_of(table: Data) -> Sample:
    """For a regression that has no regressors."""
    labels = labels_of(table, 2).select([0]) if table_in(table) is not None else labels_of(None, 1)
    n_rows = np.size(next(iter(table.values()), 0)) if isinstance(table, Mapping) else len(table)
    return Sample("X", np.zeros(n_rows), labels)


def _as_array(data: Data) -> Data:
    return np.atleast_1d(data) if np.ndim(data) == 0 else data


def _column_named(table: Data, name: str) -> Data | None:
    """A level of a pandas index counts as a column."""
    key = next((key for key in _names_in(table) if str(key) == name), None)
    if key is not None:
        return table[key]
    if opened(table).has_row_numbers and name in table.index.names:
        return table.index.get_level_values(name).to_series(index=table.index)
    return None


def _regressors_of(table: Data, names: Sequence[str], ndim: int) -> list[Data]:
    """By name, unless either side has no names."""
    if opened(table).has_row_numbers and table_in(table) is None and set(names) <= set(map(str, table.index)):
        table = table.to_dict()
    by_name = [_column_named(table, name) for name in names]
    missing = [name for name, column in zip(names, by_name, strict=True) if column is None]
    if not missing:
        return by_name
    had_names = list(names) != [f"x{number + 1}" for number in range(len(names))]
    if had_names and _names_in(table):
        raise ValueError(f"X lacks the column {missing[0]!r}; it has {_names_in(table)}")
    is_one_row = len(names) > 1 and np.isscalar(next(iter(table), None) if np.iterable(table) else None)
    if is_one_row and not _names_in(table) and len(table) == len(names):
        return list(table)
    is_one_row = ndim == 1 and not _names_in(table) and np.shape(table) == (1, len(names))
    if is_one_row:
        return list(np.asarray(table).T)
    given = named_regressors(table, ndim if table_in(table) is None else 1)
    if len(given) != len(names):
        raise ValueError(f"X has {len(given)} columns, and needs one for each of {list(names)}")
    own_names = [name for name, _ in given]
    if set(own_names) == set(names):
        return [given[own_names.index(name)][1] for name in names]
    return [data for _, data in given]


def _groups_of(table: Data, effect: Effect) -> Sample:
    column = _column_named(table, effect.name)
    if column is None:
        raise ValueError(f"the fit absorbed {effect.name!r}, so X must be a table or a mapping with that column")
    codes, labels = read_codes(effect.name, _as_array(column))
    is_known = ~np.isnan(codes.values)
    own = effect.labels
    if own.dtype.kind == "M" and labels.dtype.kind in "MU":
        labels = labels.astype(own.dtype)
    elif (own.dtype.kind == "U") != (labels.dtype.kind == "U"):
        own, labels = own.astype(str), labels.astype(str)
    number_of = {label: number for number, label in enumerate(own.tolist())}
    numbers = np.array([number_of.get(label, np.nan) for label in labels.tolist()])
    groups = np.where(is_known, numbers[np.where(is_known, codes.values, 0).astype(np.intp)], np.nan)
    is_unseen = is_known & np.isnan(groups)
    if is_unseen.any():
        example = label_text(labels[int(codes.values[is_unseen][0])])
        raise ValueError(
            f"{effect.name!r} has the value {example!r}, which the fit never saw or left out, so its effect is "
            "unknown. Leave those rows out"
        )
    return codes.holding(groups)

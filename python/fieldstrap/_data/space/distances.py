"""Reads sites that are known by their distances: a square matrix, or the shortest paths of a graph."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ... import _checks as checks, _core
from ..._diagnostics import Diagnostic
from ..._extras import is_a
from ..._run import memory
from ..._types import Array, Data, FloatArray, Metric
from ..arrays import to_array
from ..containers import opened
from ..labels import label_text, labels_of
from ..matching import places_by_label
from .sites import FEWEST_SITES, Coordinates, read_coords

#: Distances that differ by less than this share of the longest differ by rounding.
_ONLY_ROUNDING = 1e-6
#: The copies of the matrix that a call holds at once.
_COPIES = 5


class _Matrix(NamedTuple):
    values: FloatArray
    labels: Array | None = None
    unit: str | None = None


def _require_square(shape: tuple[int, ...]) -> None:
    if len(shape) != 2 or shape[0] != shape[1]:
        advice = "; for a condensed one, use scipy.spatial.distance.squareform" if len(shape) == 1 else ""
        raise ValueError(f"distances must be a square matrix, and has shape {shape}{advice}")
    if shape[0] < FEWEST_SITES:
        raise ValueError(f"distances has too few sites: {shape[0]}, and at least {FEWEST_SITES} are needed")
    memory.reserve(_COPIES * shape[0] ** 2, f"The distances between {shape[0]:,} sites", "pass coords, or fewer sites")


def _require_lengths(values: FloatArray) -> None:
    if n_missing := np.count_nonzero(np.isnan(values)):
        raise ValueError(f"distances has {n_missing:,} missing values; use inf between sites that are not connected")
    if values.min(initial=0) < 0:
        raise ValueError(f"distances must be non-negative, and goes down to {values.min():g}")


def _shortest_paths(links: Any) -> FloatArray:
    from scipy.sparse import csgraph, csr_matrix

    _require_square(links.shape)
    links = csr_matrix(links, dtype=np.float64, copy=True)
    _require_lengths(links.data)
    links.eliminate_zeros()
    if abs(links - links.T).max() > _ONLY_ROUNDING * links.max():
        raise ValueError(
            "distances must be symmetric. For lengths of links that go either way, pass matrix.maximum(matrix.T); for "
            "libpysal's weights, which are no lengths, pass the graph itself"
        )
    return np.asarray(csgraph.shortest_path(links, method="D", directed=False))


def _of_graph(graph: Any) -> _Matrix:
    """libpysal's weights are no lengths, so each link is one step, either way."""
    ids = graph.id_order if hasattr(graph, "id_order") else graph.unique_ids
    links = (graph.sparse != 0).astype(np.float64)
    return _Matrix(_shortest_paths(links.maximum(links.T)), np.array(ids), "steps")


def _of_table(distances: Data) -> _Matrix:
    record = opened(distances)
    _require_square(record.shape or np.shape(distances))
    stored = np.ma.asarray(record.loaded("distances"))
    # Infinite distances are allowed, as no other values are.
    is_plain = stored.dtype.kind in "fiu"
    values = np.ma.filled(stored.astype(np.float64), np.nan) if is_plain else to_array("distances", distances)
    rows, columns = labels_of(record, 2).coords
    if rows is not None and columns is not None:
        # A table that was read from a file has its column labels as text.
        places = places_by_label(rows.astype(str), columns.astype(str))
        if places is None or places.min() < 0:
            raise ValueError("distances must have the same labels, once each, on its rows and its columns")
        values = values[:, places]
    _require_lengths(values)
    slack = _ONLY_ROUNDING * values.max(where=values < np.inf, initial=0)
    if values.diagonal().max() > slack:
        raise ValueError("distances must be 0 on its diagonal; a matrix of weights or similarities is no distance")
    if not np.allclose(values, values.T, rtol=0, atol=slack):
        raise ValueError("distances must be symmetric; if the two ways differ, pass (matrix + matrix.T) / 2")
    values = (values + values.T) / 2
    np.fill_diagonal(values, 0)
    return _Matrix(values, columns if rows is None else rows, record.units)


def _read_distances(distances: Data) -> Coordinates:
    if is_a(distances, "libpysal.weights", "W") or is_a(distances, "libpysal.graph", "Graph"):
        matrix = _of_graph(distances)
    elif is_a(distances, "scipy.sparse", "spmatrix", "sparray"):
        matrix = _Matrix(_shortest_paths(distances))
    else:
        matrix = _of_table(distances)
    # Sites that are no distance apart are one place.
    places = (matrix.values == 0).argmax(axis=1)
    moved = np.flatnonzero(places != np.arange(len(places)))
    if not np.allclose(matrix.values[moved], matrix.values[places[moved]], rtol=_ONLY_ROUNDING**0.5, atol=0):
        raise ValueError(
            "distances is 0 between sites that lie differently to the others. If it holds the links of a graph, pass "
            "scipy.sparse.csr_array(matrix)"
        )
    if not places.any():
        raise ValueError(f"distances puts all {len(places)} sites in one spot")
    points = _core.points_with(matrix.values)
    values = places[:, None].astype(np.float64) if points is None else points.reshape(-1, 3)[places]
    values.flags.writeable = False
    return Coordinates(
        values=values,
        metric="euclidean",
        unit=matrix.unit,
        row_labels=matrix.labels,
        is_numbered=opened(distances).has_row_numbers,
        distances=matrix.values if points is None else None,
        argument="distances",
    )


def read_sites(coords: Data, distances: Data, metric: Metric, *, complete: bool = True) -> Coordinates:
    """From whichever of the two keywords was given. The package passes sites that it has read already."""
    if (coords is None) == (distances is None):
        raise ValueError("pass the sites either as coords or as distances" + ", and not both" * (coords is not None))
    given = distances if coords is None else coords
    if isinstance(given, Coordinates):
        return given
    if coords is not None:
        return read_coords(coords, metric, complete=complete)
    if metric != "euclidean":
        raise ValueError(f"metric={metric!r} measures distances between coords; with distances, leave it out")
    if isinstance(distances, str):
        raise TypeError(f"distances must be a square matrix or a graph, not {checks.shown(distances)}")
    return _read_distances(distances)


def at_units(units: Coordinates, labels: Array, codes: Array) -> Coordinates:
    """For the rows of a panel. `codes` has the place of each row's unit among the distinct `labels`, which rise."""
    own, diagnostics = units.row_labels, []
    if own is None and len(labels) != len(units.values):
        raise ValueError(
            f"cluster has {len(labels)} units and distances {len(units.values)}; give distances the units' labels, or "
            "one row for each in their sorted order"
        )
    if own is None and labels.dtype.kind not in "iuf":
        first = ", ".join(map(label_text, labels[:3]))
        message = f"distances has no labels, so its rows were taken as the sorted units: {first}, ... Label it."
        diagnostics.append(Diagnostic("rows-paired-by-position", message))
    own = labels if own is None else own
    are_numbers = own.dtype.kind in "iuf" and labels.dtype.kind in "iuf"
    places = places_by_label(labels, own) if are_numbers else places_by_label(labels.astype(str), own.astype(str))
    if places is None or places.min() < 0:
        lacking = "repeats a label" if places is None else f"lacks the unit {label_text(labels[places.argmin()])!r}"
        raise ValueError(f"distances {lacking}; it needs one row for each unit in cluster, under its label")
    return replace(units.taken(places[codes]), row_labels=None, is_numbered=False, diagnostics=diagnostics)

"""The sites of an array's rows: from a keyword's values, from the columns that it names, or from a table's shapes."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..._diagnostics import Diagnostic
from ..._types import Data, Metric
from ..containers import opened, points_in, table_in
from ..sample import Sample
from ..time.declared import names_in
from .distances import read_sites
from .sites import FEWEST_SITES, Coordinates, read_coords


def sites_in_shapes(table: Data, *, complete: bool) -> Coordinates | None:
    """None unless it is a GeoDataFrame with enough distinct shapes."""
    points = points_in(table) if table_in(table) is not None else None
    if points is None or len(np.unique(points.values[~np.isnan(points.values).any(axis=1)], axis=0)) < FEWEST_SITES:
        return None
    found = read_coords(
        table, "haversine" if points.is_geographic else "euclidean", complete=complete, takes_shapes=True
    )
    taken = "a point inside each of the table's shapes" if points.other_kinds else "the table's points"
    return replace(found, diagnostics=[*found.diagnostics, Diagnostic("sites-taken", f"the sites are {taken}")])


class SitesOfRows(NamedTuple):
    coordinates: Coordinates
    #: The columns of the data that hold them.
    columns: tuple[str, ...] = ()
    #: Whether they came with the data, and so are in the order of its rows.
    are_own: bool = False

    def along(self, sample: Sample, axis: int) -> Coordinates:
        """With one row for each of the sample's entries along the axis."""
        if self.are_own and len(self.coordinates.values) == sample.shape[axis]:
            return self.coordinates
        others = [each for each in range(len(sample.shape)) if each != axis]
        rows = replace(sample, values=np.moveaxis(sample.values, axis, 0), labels=sample.labels.select([axis, *others]))
        return self.coordinates.matched_to(rows)

    def values_in(self, data: Data) -> Data:
        """The data, less the columns that only say where the rows are."""
        table = table_in(data)
        dropped = set() if table is None else {*self.columns, table.shapes_name} & set(table.columns)
        return table.select([name for name in table.columns if name not in dropped]) if table and dropped else data


def sites_of_rows(data: Data, coords: Data, distances: Data, metric: Metric, *, complete: bool) -> SitesOfRows | None:
    """None if neither the keywords nor the data have any. Unless they must be `complete`, some rows may lack one."""
    if coords is None and distances is None:
        found = sites_in_shapes(data, complete=complete)
        if found is None and metric != "euclidean":
            raise ValueError(f"metric={metric!r} measures distances between sites, so it needs coords")
        return None if found is None else SitesOfRows(found, are_own=True)
    names, record = names_in(coords), opened(data)
    if not names:
        return SitesOfRows(read_sites(coords, distances, metric, complete=complete))
    table = record.table
    known = {name: each.values for name, each in record.coordinates.items() if name in names}
    known |= {name: table.select(name) for name in names if table is not None and name in table.columns}
    for name in names:
        if name not in known:
            have = [*(table.columns if table else ()), *record.coordinates]
            raise ValueError(f"coords names {name!r}, and the data have {have or 'no columns; pass the values'}")
    given = known[names[0]] if len(names) == 1 else {name: known[name] for name in names}
    return SitesOfRows(read_sites(given, distances, metric, complete=complete), tuple(names), are_own=True)

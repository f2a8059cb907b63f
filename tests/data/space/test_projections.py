"""A map is drawn where it lies, or told why not."""

import cartopy.crs as ccrs
import matplotlib.pyplot as plt
import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import fieldstrap as fs

UTM_33 = {
    "grid_mapping_name": "transverse_mercator",
    "longitude_of_central_meridian": 15.0,
    "latitude_of_projection_origin": 0.0,
    "scale_factor_at_central_meridian": 0.9996,
    "false_easting": 500.0,
    "false_northing": 0.0,
}
POLAR = {
    "grid_mapping_name": "polar_stereographic",
    "longitude_of_projection_origin": -45.0,
    "latitude_of_projection_origin": 90.0,
    "standard_parallel": 70.0,
}
ROTATED = {
    "grid_mapping_name": "rotated_latitude_longitude",
    "grid_north_pole_longitude": -162.0,
    "grid_north_pole_latitude": 39.25,
}


def cube(names, center, unit, projection):
    axes = {name: (name, at + np.linspace(-1, 1, 5), {"units": unit}) for name, at in zip(names, center, strict=True)}
    values = np.random.default_rng(0).standard_normal((5, 5, 30))
    return xr.DataArray(
        values, axes | {"crs": ((), 0, projection)}, (*names[::-1], "time"), attrs={"grid_mapping": "crs"}
    )


def drawn_at(data):
    """The longitude and the latitude of the map's middle."""
    ax = fs.trend_test(data).plot(plt.figure().add_subplot(projection=ccrs.PlateCarree()))
    mesh = ax.collections[0]
    corners = (mesh.get_transform() - ax.transData).transform(mesh.get_coordinates().reshape(-1, 2))
    plt.close()
    return corners.mean(axis=0)


@pytest.mark.parametrize(
    ("data", "place"),
    [
        (cube(("x", "y"), (500, 4983), "km", UTM_33), (15, 45)),
        (cube(("x", "y"), (0, -2188), "km", POLAR), (-45, 70)),
        (cube(("grid_longitude", "grid_latitude"), (0, 0), "degrees", ROTATED), (18, 50.75)),
    ],
    ids=["a false easting in km", "polar", "rotated"],
)
def test_a_projected_map_is_drawn_where_it_lies(data, place):
    assert_allclose(drawn_at(data), place, atol=0.1)
    with pytest.warns(fs.ValidityWarning, match="decode_coords='all'"):
        drawn_at(data.drop_vars("crs"))

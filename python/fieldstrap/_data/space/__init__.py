"""Sites, longitudes, and where the cells of a grid lie on the Earth."""

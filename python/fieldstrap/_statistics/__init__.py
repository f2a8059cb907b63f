"""The built-in statistics. `fieldstrap.stats` exports them."""

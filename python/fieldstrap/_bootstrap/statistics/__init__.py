"""The statistics. `fieldstrap.stats` exports the built-in ones."""

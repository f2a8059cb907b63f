"""The test of association: between two grids, or between an index and each series of a cube."""

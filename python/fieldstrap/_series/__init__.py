"""The driver of the tests of series."""

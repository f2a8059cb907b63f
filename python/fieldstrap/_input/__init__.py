"""Checks arguments, and turns any array-like into float64."""

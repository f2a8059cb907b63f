"""Least squares, and its errors over space and along time."""

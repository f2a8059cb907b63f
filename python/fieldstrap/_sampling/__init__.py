"""Fits each method to the data, and draws the distribution of a statistic from it."""

"""Estimates without a bootstrap: the periodogram, the spectral density and the autoregression."""

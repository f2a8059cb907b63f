"""`bootstrap`. It resamples a series or a grid by `_bootstrap`, and leaves out cells of sites in `at_sites.py`."""

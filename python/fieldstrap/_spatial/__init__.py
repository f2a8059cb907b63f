"""Tests of grids for a local signal and for isotropy; and, in `stations`, values at scattered sites."""

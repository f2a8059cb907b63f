"""The tests for a peak in a spectrum, and for coherence. The core is `rust/series/cycles`."""

"""
Astronomy: is the sunspot cycle real?
=====================================

A periodogram shows the 11-year cycle of the sunspots at once. But its usual 95% line finds a peak in nearly
every series of pure noise. This test allows for red noise, and for having looked at every period.

The yearly numbers are those of the Royal Observatory of Belgium, as carried by statsmodels.
"""

import matplotlib.pyplot as plt
from statsmodels.datasets import nile, sunspots

import fieldstrap as fs

spots = sunspots.load().data.set_index("YEAR")["SUNACTIVITY"].rename("the sunspot number")
cycle = fs.peak_test(spots, rng=0)
print(cycle)

# %%
# Cycles have often been claimed for the Nile too. Its century of flow at Aswan shows none.

flow = fs.peak_test(nile.load().data.set_index("year")["volume"].rename("the Nile"), rng=0)
print(flow)

_, (left, right) = plt.subplots(1, 2, figsize=(10, 4), layout="constrained")
cycle.plot(left)
flow.plot(right)
plt.show()

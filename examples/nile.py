"""Did the Nile's flow change?

Annual flow at Aswan, 1871-1970, from Cobb (1978), as carried by statsmodels.
"""

from pathlib import Path

from statsmodels.datasets import nile

import fieldstrap as fs

flow = nile.load().data.astype({"year": int}).set_index("year")["volume"]

change = fs.changepoint_test(flow, rng=0)
print(change, end="\n\n")
print(fs.bootstrap(flow.loc[change.first_after :], fs.stats.Mean(), rng=0))

Path("out").mkdir(exist_ok=True)
change.plot().figure.savefig("out/nile.png")

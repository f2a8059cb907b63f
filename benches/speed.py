"""Times fieldstrap beside its baselines, in one run. Each time is the median of interleaved rounds, fit included."""

import argparse
import platform
import warnings
from importlib.metadata import version

import of_bootstraps as bootstraps
import of_cliffs as cliffs
import of_series as series
import of_sites as sites
from threadpoolctl import threadpool_limits
from timing import ROUNDS

import fieldstrap as fs

GROUPS = [
    *(bootstraps.fourier, bootstraps.shapes, bootstraps.overheads, bootstraps.blocks, bootstraps.windows),
    *(bootstraps.tests, bootstraps.portable, series.maps, series.changes, series.cycles),
    *(sites.stations, sites.regression, sites.families, sites.parcels, sites.clusters, sites.efficient),
    *(sites.variograms, cliffs.neighbours, cliffs.awkward, cliffs.memory, cliffs.memory_of_calls),
]

if __name__ == "__main__":
    groups = {each.__name__: each for each in GROUPS}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("group", nargs="*", help=f"any of {', '.join(groups)}; all by default")
    parser.add_argument("--rounds", type=int, default=ROUNDS[0])
    arguments = parser.parse_args()
    ROUNDS[0] = arguments.rounds
    warnings.simplefilter("ignore", fs.ValidityWarning)
    packages = ("numpy", "scipy")
    print(
        f"Python {platform.python_version()}, fieldstrap {fs.__version__},",
        ", ".join(f"{name} {version(name)}" for name in packages),
    )
    print("\n| job | fieldstrap | other | ratio |\n| --- | --- | --- | --- |")
    with threadpool_limits(1, "blas"):
        for name in arguments.group or groups:
            groups[name]()

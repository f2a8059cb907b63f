"""The tasks inside lazy results of format 1, under the names that their pickles hold."""

import sys
from types import SimpleNamespace as SeriesPlan
from typing import Any

import numpy as np

from . import _data
from ._calls.changepoint import ChangePoint
from ._calls.unit_root import UnitRoot
from ._series.plan import Plan, run_chunk
from ._types import Array, Shape

sys.modules["fieldstrap._sampling.series"] = sys.modules[__name__]
for _name, _module in list(sys.modules.items()):
    if _name.startswith(_data.__name__):
        sys.modules[_name.replace("._data", "._input")] = _module


def _run_chunk(chunk: Any, plan: SeriesPlan, shape: Shape, workers: int | None, block_info: Any = None) -> Array:
    statistic, weight, trend, published = plan.test
    is_change = statistic in ("cusum", "integral")
    question = ChangePoint(statistic, weight, published) if is_change else UnitRoot(statistic, trend, published)
    if chunk.size == 0:
        return np.empty((*chunk.shape[:-1], 7))
    found = run_chunk(chunk, Plan(question, plan.method, plan.key, plan.count), shape, workers, block_info).flat[0][0]
    own = (
        [found[name] for name in ("location", "mean_before", "mean_after")]
        if is_change
        else [found["rho"], *[0 * found["rho"]] * 2]
    )
    return np.stack([found["statistic"], found["extreme"], found["long_run_variance"], *own, found["strained"]], -1)

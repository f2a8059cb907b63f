"""The change-point and unit-root tests."""

import math
from typing import Any, Literal

import numpy as np

from .._engine.run import Run
from .._extras import is_a, require
from .._input import checks
from .._input.arrays import check_dtype, check_shape, to_array
from .._input.grid import Grid
from .._input.labels import Labels, labels_of
from .._methods import Block, Fourier, GridMethod, Sieve, Surrogate, check_method
from .._results.series import ChangePointTest, UnitRootTest, batch_concerns
from .._sampling.series import COLUMNS, SeriesPlan, run_lazily, run_many, run_one
from .._sampling.source import core_method, method_concerns
from .._types import Array, Data, Executor, Progress, Recipe, Seed
from .._validity import warn

_SHORTEST = 10
#: Kirch and Politis' residual bootstrap, with their Bartlett-Priestley kernel at 0.01 cycles.
_PUBLISHED = Fourier(
    scheme="residual", bandwidth=2 * math.pi * 0.01, kernel="epanechnikov", prewhiten=False, mean="zero"
)


def _axis_concerns(labels: Labels, axis: int) -> list[str]:
    concerns = labels.spacing_concerns("y", axis)
    dated = [other for other in range(len(labels.dims)) if labels.is_time(other)]
    if dated and axis not in dated:
        time = labels.dim(dated[0])
        concerns.append(
            f"y was tested along {labels.dim(axis)!r}, but its dates run along {time!r}. Pass axis={time!r}."
        )
    return concerns


class _Tested:
    """A test's run, with the fields that both tests' results have."""

    def __init__(self, y: Data, axis: int | str, plan: SeriesPlan, resampled_less: int, run: Run) -> None:
        raw = y.data if is_a(y, "xarray", "DataArray") else y
        is_lazy = is_a(raw, "dask.array", "Array") and raw.ndim > 1
        if is_lazy:
            check_dtype("y", raw.dtype)
            check_shape("y", raw.shape)
            if math.isnan(raw.size):
                raise ValueError("y has chunks of unknown size; call compute_chunk_sizes() first")
        values = raw if is_lazy else to_array("y", y)
        labels = labels_of(y, values.ndim)
        self.y, self.axis = y, labels.axis("axis", axis)
        concerns, length = _axis_concerns(labels, self.axis), values.shape[self.axis]
        if length < _SHORTEST:
            raise ValueError(
                f"y is too short: it has {length} values along axis={axis!r}, and the test needs {_SHORTEST}"
            )
        core_method(plan.method, (length - resampled_less,))

        method, null = plan.method, None
        self.series: Array | None = None
        if values.ndim == 1:
            grid = Grid("y", values)
            grid.require_complete("this test", "a stretch without gaps, or fill them")
            grid.require_variation()
            grid.reserve_scratch(run.threads)
            self.series = values.copy()
            self.table, null, method, strains = run_one(plan, values, run)
            concerns += strains
        elif is_lazy:
            self.table = run_lazily(plan, np.moveaxis(values, self.axis, -1), run)
        else:
            self.table, null = run_many(plan, np.moveaxis(values, self.axis, -1), run)
            concerns += batch_concerns(self.column("extreme"), self.column("strained") == 1)
        warn(concerns + method_concerns(method, (length,)))
        self.shared = {
            "statistic": self.field("statistic"),
            "pvalue": self.labelled((1 + self.column("extreme")) / (1 + run.count), "pvalue"),
            "long_run_variance": self.field("long_run_variance"),
            "strained": self.labelled(self.column("strained") == 1, "strained"),
            "null_distribution": null,
            "method": method,
            "seed": run.seed,
            "_labels": labels.select([other for other in range(values.ndim) if other != self.axis]),
            "_time": labels.select([self.axis]),
        }
        self.title = labels.title

    def column(self, name: str) -> Any:
        return self.table[..., COLUMNS.index(name)]

    def field(self, name: str) -> Any:
        return self.labelled(self.column(name), name)

    def labelled(self, values: Any, name: str) -> Any:
        if self.series is not None:
            return values.item()
        if not is_a(self.y, "xarray", "DataArray"):
            return values
        time = self.y.dims[self.axis]
        coords = {key: coord for key, coord in self.y.coords.items() if time not in coord.dims}
        dims = [dim for dim in self.y.dims if dim != time]
        return require("xarray", "An xarray result").DataArray(values, dims=dims, coords=coords, name=name)


def changepoint_test(
    y: Data,
    *,
    statistic: Literal["cusum", "integral"] = "cusum",
    weight: float = 0.0,
    axis: int | str = -1,
    method: GridMethod | None = None,
    recipe: Recipe = "default",
    n_resamples: int = 9999,
    rng: Seed = None,
    workers: int | None = None,
    progress: Progress = "auto",
    executor: Executor = None,
) -> ChangePointTest:
    """Tests each series along `axis` for one change in its mean (Kirch and Politis, 2011, §6.2 and Remark 6.1).

    y: a series, or an array of them. A Dask-backed one gives a lazy result, and needs no `executor`.
    statistic: the largest partial sum ("cusum"), or their mean square ("integral").
    weight: raises the power near the ends. It lies in [0, 0.5) for "cusum", and in [0, 2) for "integral".
    method: resamples what is left when the two means are removed.
    recipe: "default" redoes the split and an autoregressive long-run variance in each replicate. "published" uses
        equations (6.2) and (6.3), and holds its level poorly.

    The other keywords are as for `bootstrap`.
    """
    run, published = Run(n_resamples, rng, workers, progress, executor), checks.is_published(recipe)
    limit = 0.5 if checks.choice("statistic", statistic, "cusum", "integral") == "cusum" else 2
    if not 0 <= checks.real("weight", weight) < limit:
        raise ValueError(f"weight must lie in [0, {limit}) for statistic={statistic!r}, not {weight}")
    if method is None:
        method = _PUBLISHED if published else Fourier()
    check_method(method, "changepoint_test", Fourier, Sieve, Block, Surrogate)
    plan = SeriesPlan((statistic, float(weight), "n", published), method, run.key, run.count)
    tested = _Tested(y, axis, plan, 0, run)
    location = tested.labelled(tested.column("finding"), "location")
    return ChangePointTest(
        **tested.shared,
        null_hypothesis="the mean is constant",
        alternative_hypothesis="the mean changes once",
        location=location if tested.series is None else int(location),
        mean_before=tested.field("mean_before"),
        mean_after=tested.field("mean_after"),
        _name=f"{tested.title('Change-point test')} ({statistic})",
        _series=tested.series,
    )


def unit_root_test(
    y: Data,
    *,
    statistic: Literal["mz_alpha", "msb", "mz_t", "rho"] = "mz_alpha",
    trend: Literal["n", "c", "ct"] = "c",
    axis: int | str = -1,
    method: Fourier | Sieve | Block | None = None,
    recipe: Recipe = "default",
    n_resamples: int = 9999,
    rng: Seed = None,
    workers: int | None = None,
    progress: Progress = "auto",
    executor: Executor = None,
) -> UnitRootTest:
    """Tests each series along `axis` for a unit root (Kirch and Politis, 2011, §6.3). Small statistics reject it.

    statistic: "mz_alpha" is their MU, "rho" their U, and "mz_t" the product of "mz_alpha" and "msb".
    trend: what GLS detrending removes: nothing, a constant, or a constant and a line.
    recipe: "default" resamples the centred differences. "published" resamples AR(1) residuals, and rejects too often.

    The other arguments are as for `changepoint_test`.
    """
    run, published = Run(n_resamples, rng, workers, progress, executor), checks.is_published(recipe)
    checks.choice("statistic", statistic, "mz_alpha", "msb", "mz_t", "rho")
    checks.choice("trend", trend, "n", "c", "ct")
    if method is None:
        method = _PUBLISHED if published else Fourier()
    check_method(method, "unit_root_test", Fourier, Sieve, Block)
    if isinstance(method, Fourier) and method.mean != "random" and not published:
        raise ValueError(
            f"mean={method.mean!r} would end every replicate's walk where it began; use Fourier(mean='random')"
        )
    tested = _Tested(y, axis, SeriesPlan((statistic, 0.0, trend, published), method, run.key, run.count), 1, run)
    return UnitRootTest(
        **tested.shared,
        null_hypothesis="the series has a unit root",
        alternative_hypothesis="it is stationary round " + {"n": "zero", "c": "a constant", "ct": "a line"}[trend],
        rho=tested.labelled(tested.column("finding"), "rho"),
        _name=f"{tested.title('Unit-root test')} ({statistic})",
        _tail="lower",
    )

"""Each series of a cube against one index."""

from dataclasses import dataclass, replace

from .. import _core
from .._data import Sample, Series
from .._data.season import Period, shared_season_diagnostics
from .._diagnostics import strain_diagnostics, warn
from .._methods import Fourier
from .._results.series import AssociationMap
from .._run import Run, memory
from .._sampling import GridMethod, require
from .plan import Question
from .tested import Tested


@dataclass(frozen=True)
class Index(Question):
    by_rank: bool
    cycles: tuple[float, ...]
    tail: str


def season_diagnostics(series: Series, others: list[Sample]) -> list[str]:
    """`others` are on the series' steps. A cube is not read for this, so only they are judged."""
    labels, slots = series.labels.select([series.axis]), series.reading.slots
    dated = [Sample(each.name, each.values if slots is None else each.values[slots], labels) for each in others]
    if series.is_single:
        return shared_season_diagnostics(
            [Sample("y", replace(series.reading, slots=None).spaced(series.stored.values), labels), *dated]
        )
    return [text for each in dated if each.field.scale > 0 for text in shared_season_diagnostics([each, each])][:1]


def against_index(
    series: Series, index: Sample, question: Index, period: Period, method: GridMethod, run: Run, fields: dict[str, str]
) -> AssociationMap:
    index = index.squeezed()
    if len(index.shape) > 1:
        raise ValueError(
            f"with axis, x or y must be a single series, and their shapes are {index.shape} and {series.stored.shape}"
        )
    (cycles, found), values = series.cycles(period), series.beside(index)
    spaced = Sample(
        index.name,
        _core.without_cycles(values[None], cycles) if cycles else values,
        replace(index.labels, coords=(None,)),
    )
    spaced.require_variation(10)
    require(method, Fourier(), question.needs, [spaced])
    memory.reserve(run.count * series.length, f"{run.count:,} replicates of {index.name}", "lower n_resamples")
    concerns = [*index.notes, *(season_diagnostics(series, [spaced]) if period is None else ())]
    tested = Tested(series, replace(question, cycles=cycles), method._without_seasons(), run, spaced.values[None])
    warn([*concerns, *tested.concerns, *strain_diagnostics(index.name, spaced.field.strains())])
    names = " and ".join(each.labels.name or each.name for each in (series.stored, index))
    correlation = tested.labelled(tested.records["correlation"].copy(), "statistic")
    return AssociationMap(
        **tested.shared | fields | {"statistic": correlation, "null_distribution": None, "method": method},
        null_hypothesis=f"{names} are independent",
        period=found,
        _evidence=tested.records["statistic"].copy(),
        _name=f"Association of {names} ({'spearman' if question.by_rank else 'pearson'})",
    )

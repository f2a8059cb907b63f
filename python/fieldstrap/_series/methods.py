"""The two methods along time: the averaged noise, which is the default, and the wild sieve."""

import copy
from dataclasses import dataclass, field

from .. import _checks as checks
from .._bootstrap.methods import Sieve
from .._data.time.season import Period
from .._inference.procedure import Procedure

#: The core's limit on the order of a series' autoregression.
_HIGHEST_ORDER = 40
#: A series needs so many values for each lag that is asserted.
_VALUES_PER_LAG = 4


def _season_in_words(period: Period) -> str:
    # Irregular dates have no number of steps in a day.
    named: dict[Period, str] = {"year": "yearly season", "auto": "daily cycle"}
    return named.get(period, f"season of {period} steps")


def _beside_season(name: str, period: Period) -> str:
    return name if period is None else f"{name}, beside a {_season_in_words(period)}"


def season_described(period: Period) -> str:
    return "" if period is None else f"a {_season_in_words(period)} was fitted and taken out"


@dataclass(frozen=True, kw_only=True)
class AveragedSettings:
    """The core is `rust/series/averaged/`."""

    #: Whether a map learns its prior; and the chance of each member, once it has.
    learns: bool
    prior: list[float] | None = None


@dataclass(frozen=True)
class Averaged(Procedure):
    """The default along time: an error that is averaged over a small family of noises, with no order to choose.

    The family runs from independent values to a random walk. Each noise is weighed by how well it explains the lowest
    frequencies of the residuals. One series' interval and p-value need no replicates, and do not depend on the seed.

    Parameters
    ----------
    pool : bool, default True
        Whether a map learns from its own series which noises are likely. That finds far more, but a series' p-value
        then depends on the others, and a lazy cube is read twice. With False each gets what it would get alone.

    Attributes
    ----------
    period : str, int or None
        In a result's `method`, the season that was fitted.
    order : "auto" or 0
        In a result's `method`, 0 says that the values were independent, as the members of an ensemble are.

    See Also
    --------
    Sieve : Along time, it asserts an autoregression.

    Notes
    -----
    It holds its level if the noise is stationary, with dependence that dies out well inside the record. Long memory and
    random walks give too many findings. For one trend, difference or contrast, `noise` shows the interval that each
    kind of noise would give.

    Examples
    --------
    {a cube}
    >>> alone = fs.trend_test(cube[0, 0])
    >>> in_map = fs.trend_test(cube, axis=-1, method=fs.Averaged(pool=False), rng=0)
    >>> print(in_map.pvalue[0, 0] == alone.pvalue)
    True
    """

    pool: bool = True
    period: Period = field(default=None, init=False, repr=False, compare=False)
    order: int | str = field(default="auto", init=False, repr=False, compare=False)
    #: Whether it is a result's, so that its `period` says what to fit.
    _has_run: bool = field(default=False, init=False, repr=False, compare=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "pool", checks.flag("pool", self.pool))

    def _with_period(self, period: Period) -> Averaged:
        return self._with(period=period, _has_run=True)

    def _with(self, **fields: object) -> Averaged:
        changed = copy.copy(self)
        vars(changed).update(fields)
        return changed

    def _phrase(self) -> str:
        name = "Student's t for independent values" if self.order == 0 else "an average over a family of noises"
        return _beside_season(name, self.period)

    def _asserted_order(self, length: int) -> int | None:
        return 0 if self.order == 0 else None

    def _averaged(self) -> AveragedSettings | None:
        return AveragedSettings(learns=self.pool and self.order != 0)

    _section = "The averaged noise"

    def _described(self, *, is_map: bool) -> list[str]:
        if self.order == 0:
            return [season_described(self.period), "the values were taken as independent, and tested by Student's t"]
        return [
            season_described(self.period),
            "the error was averaged over a family of noises: white noise, alone or with one slow part, from a short "
            "range up to a random walk. Each was weighted by a prior and by the restricted likelihood of the "
            "residuals' lowest cosine terms, up to 32, in the spirit of Müller and Watson (2017)",
            "the prior was learnt from the map's own series" * (is_map and self.pool),
            "the error also allows for an unequal spread of the dates",
            "intervals and p-values come from the Student's distribution that matches this mixture at the 5% level; "
            "far smaller p-values are less than the mixture's own",
        ]


@dataclass(frozen=True, kw_only=True)
class WildSieve(Procedure):
    """An autoregression of the residuals, run on its own innovations times random signs."""

    #: The season that was fitted.
    period: Period
    #: "auto", or the order that was asserted.
    order: int | str = "auto"

    def _with_period(self, period: Period) -> WildSieve:
        return WildSieve(period=period, order=self.order)

    def _phrase(self) -> str:
        name = "wild autoregressive sieve" + ("" if self.order == "auto" else f" of order {self.order}")
        return _beside_season("replicates of independent values" if self.order == 0 else name, self.period)

    def _asserted_order(self, length: int) -> int | None:
        if isinstance(self.order, str):
            return None
        highest = min(_HIGHEST_ORDER, length // _VALUES_PER_LAG)
        if self.order > highest:
            raise ValueError(f"order={self.order} is too high for a series of {length} values; use at most {highest}")
        return self.order

    def _averaged(self) -> AveragedSettings | None:
        return None

    _section = "The wild sieve"

    def _described(self, *, is_map: bool) -> list[str]:
        order = "whose order was chosen by AIC" if self.order == "auto" else f"of order {self.order}"
        noise = "independent" if self.order == 0 else f"an autoregression {order}"
        return [
            season_described(self.period),
            f"the noise{' of each series' * is_map} was taken to be {noise}",
            "intervals and p-values come from a studentised bootstrap of that noise, with the fit redone in each "
            "replicate",
        ]


type TimeMethod = Averaged | WildSieve


def method_along_time(method: object, period: Period, usual_period: Period, *, of_means: bool = False) -> TimeMethod:
    """What the arguments `method` and `period` ask for. A result's method brings its season, unless one is given."""
    method = Averaged() if method is None else method
    if isinstance(method, Averaged):
        if method.order == 0 and not of_means:
            # Welch's test is of means alone.
            method = WildSieve(period=method.period, order=0)
        elif not method._has_run:
            return method._with_period(period)
    if isinstance(method, Averaged | WildSieve):
        return method if period == usual_period else method._with_period(period)
    if not isinstance(method, Sieve):
        given = method.__name__ if isinstance(method, type) else checks.shown(method)
        raise TypeError(
            f"along time, method must be None, Averaged(), a Sieve such as Sieve(order=1), or a result's; not {given}"
        )
    if method.estimator != "yule_walker":
        raise ValueError("along time the noise is fitted by Yule and Walker's equations; leave out Sieve's estimator")
    return WildSieve(period=period, order=method.order)

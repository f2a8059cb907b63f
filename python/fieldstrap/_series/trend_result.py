"""The result of the test for a trend."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from .._diagnostics import Diagnostic
from .._display import Summary, drawing
from .._display.numbers import count_text, rounded
from .._inference.prediction import Prediction
from .._run import Run
from .._types import Axes, Count, Flag, PerSeries, Real
from .plots import draw_series
from .slope_result import SlopeTest
from .trend_line import Slope, TrendLine

#: With this share of tied pairs, a summary speaks of them.
NOTABLE_TIED_SHARE = 0.1
_SOUGHT = {"both": "trend", "upper": "rise", "lower": "fall"}


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class TrendTest(SlopeTest[Real, Count, Flag]):
    """A test for a linear trend, from `trend_test`.

    Attributes
    ----------
    slope : float or array
        In the data's units per `per`.
    per : str
        The unit of time: "year" for dates, a unit of a numeric index, or "step".
    statistic : float or array
        The slope's t statistic, or that of the ranks.

    See Also
    --------
    SeriesTest : How to read a map of many series.

    Examples
    --------
    {a series}
    >>> trend = fs.trend_test(noise + 0.01 * np.arange(200), rng=0)
    >>> print(f"{trend.slope:.3f}, from 200 values that are worth {trend.effective_sample_size:.0f}")
    0.008, from 200 values that are worth 49
    """

    per: str
    #: These two are of a lone series.
    _line: TrendLine | None
    _noise: str | None = None
    #: For Sen's slope: the share of pairs whose values are equal.
    _tied_share: PerSeries = 0.0

    def predict(self) -> Prediction:
        """Give the fitted line of one series, with the band that `plot` draws.

        The line passes through the mean, or for Sen's slope the median, and leaves out the season. Its band allows for
        the errors of both the level and the slope.

        Returns
        -------
        Prediction
            In the order of y.

        Raises
        ------
        ValueError
            For many series.
        """
        in_time_order = self._fitted_line()
        assert self._line is not None
        if self._line.reading.order is None:
            return in_time_order
        as_stored = np.argsort(self._line.reading.order)
        return replace(
            in_time_order,
            estimate=in_time_order.estimate[as_stored],
            standard_error=in_time_order.standard_error[as_stored],
            degrees_of_freedom=in_time_order.degrees_of_freedom[as_stored],
            _labels=in_time_order._labels.taken(0, as_stored),
        )

    def _fitted_line(self) -> Prediction:
        """In the order of time."""
        if self._line is None:
            raise ValueError("predict() gives the line of one series; select one, and call trend_test on it")
        slope = Slope(float(self.slope), self._error_in_band(), self._degrees_of_freedom())
        run = Run(self._replicates_counted() or 1, self.seed, None)
        line = self._line.with_errors(slope, run, through_median=self._rank_curve is not None)
        return Prediction(**line._asdict(), _labels=self._provenance.time, _of_fit=self._description())

    def _error_in_band(self) -> float:
        """Ties make the interval of Sen's slope lopsided, and the band must hold its longer side."""
        from scipy import special

        if self._tied_share < NOTABLE_TIED_SHARE:
            return float(self.standard_error)
        sides = np.abs(np.array(self.confidence_interval(0.95 if self._tail == "both" else 0.975)) - self.slope)
        longest = sides[np.isfinite(sides)].max(initial=0)
        return float(max(self.standard_error, longest / special.stdtrit(self._degrees_of_freedom(), 0.975)))

    @property
    def _slope_unit(self) -> str:
        return f"{self._labels.units or ''} per {self.per}".strip()

    def _units(self) -> Mapping[str, str | None]:
        return dict.fromkeys(("slope", "standard_error", "ordinary_standard_error", "low", "high"), self._slope_unit)

    def _slope_name(self) -> str:
        return drawing.named("slope", self._slope_unit)

    def _own_diagnostics(self) -> list[Diagnostic]:
        n_tied = np.count_nonzero((np.asarray(self._tied_share) >= NOTABLE_TIED_SHARE) & (self.slope == 0))
        if self._is_single or not n_tied:
            return super()._own_diagnostics()
        return [Diagnostic("ties", f"tied values make Sen's slope 0 in {n_tied:,}, whose p-values still hold")]

    def _summary(self) -> Summary:
        unit = self._slope_unit
        if not self._is_single:
            return self._summary_of_many("have a trend", "slope", self.slope, unit)
        error = self.standard_error
        finding = f"shows no clear {_SOUGHT[self._tail]}"
        if self._is_clear():
            finding = "rises" if self.statistic > 0 else "falls"
        slope, low, high = (rounded(each, error) for each in (self.slope, *self.confidence_interval()))
        answer = f"{self._labels.name or 'The series'} {finding}: the slope is {slope} {unit}"
        return self._summary_of(f"{answer}, with a 95% interval of {low} to {high}", self._facts_of_one())

    def _facts_of_one(self) -> dict[str, str]:
        error, ordinary = self.standard_error, self.ordinary_standard_error
        freedom = count_text(self._degrees_of_freedom())
        facts = {"standard error": f"{rounded(error, error)}, on {freedom} degrees of freedom"}
        facts["values"] = f"{self.n_observations:,}"
        if ordinary is not None:
            facts["standard error"] += f"; that of ordinary least squares is {rounded(ordinary, ordinary)}"
        # Against least squares, Sen's slope gains from its robustness, which says nothing of dependence.
        if ordinary is not None and self._rank_curve is None:
            facts["values"] += f", with an effective sample size of {count_text(float(self.effective_sample_size))}"
        if self._tied_share >= NOTABLE_TIED_SHARE:
            del facts["standard error"]
        return facts | ({"noise": self._noise} if self._noise else {})

    def _draw(self, ax: Axes) -> None:
        if self._line is None:
            super()._draw(ax)
            return
        x = draw_series(ax, self._line.values, self._provenance.time, self._title_with_pvalue())
        drawing.fitted_band(
            ax,
            x,
            self._fitted_line()._band(),
            line_label=f"{self.slope:.3g} {self._slope_unit}",
            band_label="95% interval of the line",
        )
        drawing.legend(ax)

    def _estimate_described(self) -> list[str]:
        how = "least squares" if self._rank_curve is None else "Sen's (1968) slope, and tested it on ranks"
        is_averaged = self._freedom is not None
        return [
            f"we estimated the linear trend per {self.per} of {self._subject()} by {how}",
            "the null is a constant mean, so a parabola or a cubic in the mean may count as signal" * is_averaged,
        ]

"""The result of the test for a trend."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from .._display import Summary, drawing
from .._display.numbers import rounded
from .._storable import Storable
from .._types import Axes, Count, Flag, FloatArray, Real
from .plots import draw_series
from .slope_result import SlopeTest


@dataclass(frozen=True, kw_only=True, eq=False)
class TrendLine(Storable):
    """A lone series, and where its line lies."""

    values: FloatArray
    times: FloatArray
    #: The line's value at time 0.
    intercept: float


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class TrendTest(SlopeTest[Real, Count, Flag]):
    """A test for a linear trend.

    Attributes
    ----------
    slope : float or array
        In the data's units per `per`.
    per : str
        The unit of time, such as "year".
    statistic : float or array
        The slope's t statistic, or that of the ranks.
    """

    per: str
    _line: TrendLine | None

    @property
    def _slope_unit(self) -> str:
        return f"{self._labels.units or ''} per {self.per}".strip()

    def _units(self) -> Mapping[str, str | None]:
        return dict.fromkeys(("slope", "standard_error", "low", "high"), self._slope_unit)

    def _slope_name(self) -> str:
        return drawing.named("slope", self._slope_unit)

    def _fitted_line(self, line: TrendLine) -> drawing.Band:
        """The line, and the same with each end of the slope's interval, turned about the middle of the record."""
        middle = line.times[~np.isnan(line.values)].mean()
        level = line.intercept + self.slope * middle
        low, high = (end if np.isfinite(end) else self.slope for end in self.confidence_interval())
        return drawing.Band(*(level + slope * (line.times - middle) for slope in (self.slope, low, high)))

    def _summary(self) -> Summary:
        unit = self._slope_unit
        if not self._is_single:
            return self._summary_of_many("have a trend", "slope", self.slope, unit)
        error = self.standard_error
        subject = self._labels.name or "The series"
        if self._is_clear():
            finding = f"{'rises' if self.statistic > 0 else 'falls'} by {rounded(abs(self.slope), error)} {unit}"
        else:
            finding = f"shows no clear trend: the slope is {rounded(self.slope, error)} {unit}"
        low, high = (rounded(end, error) for end in self.confidence_interval())
        answer = f"{subject} {finding}, with a 95% interval of {low} to {high}"
        return self._summary_of(answer, {"values": f"{self.n_observations:,}"})

    def _draw(self, ax: Axes) -> None:
        if self._line is None:
            super()._draw(ax)
            return
        x = draw_series(ax, self._line.values, self._provenance.time, self._title_with_pvalue())
        drawing.fitted_band(
            ax,
            x,
            self._fitted_line(self._line),
            line_label=f"{self.slope:.3g} {self._slope_unit}",
            band_label="95% interval of the slope",
        )
        drawing.legend(ax)

"""The result of the test for a peak in a spectrum."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._display import Summary, drawing
from .._display.description import Description
from .._display.numbers import ALPHA, p_is
from .._extras import require
from .._series.methods import season_described
from .._series.result import SeriesTest
from .._types import Axes, Count, DataFrame, Flag, FloatArray, PerSeries, Real
from .periods import ShownUnit, SpectralSearch, period_text, periods_along, searched_text, span_text, unit_of


def _table(rows: FloatArray | None, columns: list[str], name: str) -> DataFrame:
    if rows is None:
        raise AttributeError(f"{name} is kept for a single series; select one, and test it")
    table: DataFrame = require("pandas", name).DataFrame(rows, columns=columns, copy=True)
    return table


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class PeakTest(SeriesTest[Real, Count, Flag]):
    """A test for a peak in the spectrum of a series, or of each of many, from `peak_test`.

    Attributes
    ----------
    pvalue : float or array
        For any peak at all. In a map a large one is coarse, since the test stops drawing early.
    statistic : float or array
        How far the best band stands above the replicates' best, in their standard deviations.
    period : float or array
        That of the clearest peak, whether it is significant or not.
    band : tuple of two floats or arrays
        The shortest and the longest period of that peak.
    per : str
        The unit of the periods.

    Examples
    --------
    {a series}
    >>> t = np.arange(200)
    >>> test = fs.peak_test(noise + 2 * np.sin(2 * np.pi * t / 12) + np.sin(2 * np.pi * t / 5), rng=0)
    >>> print(test.peaks.query("familywise_pvalue <= 0.05").period.round().tolist())
    [5.0, 12.0]
    """

    method: SpectralSearch
    period: Real
    band: tuple[Real, Real]
    per: str
    #: For a single series, the rows of the two tables.
    _peaks: FloatArray | None
    _spectrum: FloatArray | None

    @property
    def peaks(self) -> DataFrame:
        """For a single series, up to ten significant peaks from the clearest, and then the best that is not.

        Each has its `period`, the `shortest` and the `longest` of its band, its power's `ratio` to the background, and
        its `familywise_pvalue`, which allows for the search and for the peaks before it. It needs pandas.
        """
        return _table(self._peaks, ["period", "shortest", "longest", "ratio", "familywise_pvalue"], "peaks")

    @property
    def spectrum(self) -> DataFrame:
        """For a single series, what the plot shows at each `period`. It needs pandas.

        `density` is the tapered periodogram, as variance per cycle per unit of time. `background` is fitted once the
        significant sharp peaks are out. `threshold` is that times the ratio that a sharp peak must pass at 5%.
        """
        return _table(self._spectrum, ["period", "density", "background", "threshold"], "spectrum")

    def _own_columns(self) -> Mapping[str, PerSeries]:
        return {"period": self.period, "shortest": self.band[0], "longest": self.band[1]}

    def _units(self) -> Mapping[str, str | None]:
        return dict.fromkeys(self._own_columns(), self.per)

    def _searched(self) -> str:
        assert self._spectrum is not None
        return searched_text(self.method.periods, self._spectrum[0, 0], self._spectrum[-1, 0], self.per)

    def _summary(self) -> Summary:
        unit = unit_of(self.per)
        if self._peaks is None:
            return self._summary_of_many("have a spectral peak", "clearest period", self.period, unit)
        name, facts = self._labels.name or "The series", {}
        for number, (period, shortest, longest, ratio, pvalue) in enumerate(self._peaks):
            shown = ShownUnit.for_period(period, self.per)
            facts[f"peak {number + 1}" if pvalue <= ALPHA else "best other" if number else "best band"] = (
                f"{shown.of(period)} ({shown.span(shortest, longest)}), at {period_text(ratio)} times the "
                f"background; {p_is(pvalue, self._replicates_counted())}"
            )
        n_peaks = np.count_nonzero(self._peaks[:, -1] <= ALPHA)
        found = "a spectral peak" if n_peaks == 1 else f"{n_peaks} spectral peaks, the clearest"
        clearest = ShownUnit.for_period(self.period, self.per).of(self.period)
        answer = f"has {found} at {clearest}" if n_peaks else "has no clear spectral peak"
        answer += ", once its season is taken out" * (self.method.period is not None)
        return self._summary_of(f"{name} {answer}", facts | {"searched": self._searched()})

    def _draw(self, ax: Axes) -> None:
        if self._peaks is None or self._spectrum is None:
            loaded = self._loaded()
            loaded._draw_many(ax, loaded.period, f"clearest period ({unit_of(self.per)})", is_signed=False)
            return
        periods, density, background, threshold = self._spectrum.T
        unit = ShownUnit.for_period(float(np.sqrt(periods[0] * periods[-1])), self.per)
        periods = periods * unit.factor
        ax.plot(periods, density, color="0.45", linewidth=0.7, label="periodogram")
        ax.plot(periods, background, color="C0", label="background")
        ax.plot(periods, threshold, "--", color="C0", linewidth=1, label="5% line, allowing for the search")
        for period, shortest, longest, _, _ in self._peaks[self._peaks[:, -1] <= ALPHA] * unit.factor:
            ax.axvspan(shortest, longest, color=drawing.ACCENT, alpha=0.15, linewidth=0)
            height = density[np.searchsorted(periods, shortest) : np.searchsorted(periods, longest) + 1].max()
            place: dict[str, Any] = {
                "xytext": (0, 3),
                "textcoords": "offset points",
                "ha": "center",
                "fontsize": "small",
            }
            ax.annotate(period_text(period), (period, height), color=drawing.ACCENT, **place)
        ax.set_yscale("log")
        # The deepest troughs of a periodogram are chance.
        ax.set_ylim(max(background.min() / 100, ax.get_ylim()[0]), 2 * ax.get_ylim()[1])
        periods_along(ax)
        drawing.annotate(ax, self._title_with_pvalue(), f"period ({unit.name})", "spectral density")
        drawing.legend(ax)

    def _description(self) -> Description:
        is_any = self.method.background == "any"
        family = (
            "a mixture of red, white and blue noises, none of which has a peak," if is_any else "an AR(1) spectrum,"
        )
        periods = self.method.periods
        stated = f"periods of {span_text(*periods)} {unit_of(self.per)}" if periods else "all periods"
        sentences = [
            f"we tested {self._subject()} for a peak in its spectrum, at "
            f"{self._searched() if self._is_single else stated}",
            season_described(self.method.period),
            "we took the tapered periodogram of the series less a line, at its own dates",
            f"its background was {family} fitted by Whittle's (1953) likelihood",
            "bands of 1, 3, 9 or more frequencies, up to an octave, were scored by their mean ratio to that "
            "background, and the scores standardised within each width",
            f"the p-value is the rank of the best band among the best of {'up to ' * (not self._is_single)}"
            f"{self._replicates_counted():,} Gaussian series from the background, each with a fit of its own. So it "
            f"allows for the search and for the fit",
            "each significant peak was then taken out, and the search was made again"
            * (self._is_single and self._is_clear()),
        ]
        return Description([*sentences, *self._map_described()], "Spectral peaks")

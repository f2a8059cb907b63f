"""The test for a peak in a spectrum."""

from dataclasses import dataclass
from typing import Any, Unpack, overload

import numpy as np

from .. import _checks as checks
from .._data import read_series
from .._data.time.season import Period, check_period
from .._display import reported
from .._run import Run, RunKeywords
from .._series.driver import run_test
from .._series.lazy_fields import is_lazy
from .._types import BoolArray, Data, DataArray, Executor, FloatArray, IntArray, Labelled, PerSeries, Progress, Seed
from .peak_result import PeakTest
from .periods import Background, Periods, SpectralSearch, SpectralSpecification, checked_periods, season_diagnostics


@dataclass(frozen=True)
class PeakFindings:
    #: On its last axis: the period, the shortest and the longest of its band, its ratio, and its p-value.
    clearest: PerSeries
    #: For a lone series: the same for each peak in turn.
    peaks: PerSeries
    #: For a lone series, at each period in turn: that, the density, the background, and the line of the search.
    spectrum: PerSeries


@dataclass(frozen=True, kw_only=True)
class PeakSpecification(SpectralSpecification[PeakFindings]):
    is_autoregression: bool

    core_name = "Peaks"
    findings_type = PeakFindings


class _Keywords(RunKeywords, total=False):
    periods: Periods
    background: Background
    time: Data
    period: Period


@overload
def peak_test(y: Data, **keywords: Unpack[_Keywords]) -> PeakTest[float, int, bool]: ...
@overload
def peak_test(
    y: Labelled, *, axis: int | str, **keywords: Unpack[_Keywords]
) -> PeakTest[DataArray, DataArray, DataArray]: ...
@overload
def peak_test(
    y: Data, *, axis: int | str, **keywords: Unpack[_Keywords]
) -> PeakTest[FloatArray, IntArray, BoolArray]: ...
def peak_test(
    y: Data,
    *,
    periods: Periods = None,
    background: Background = "any",
    time: Data = None,
    axis: int | str = -1,
    period: Period = "auto",
    n_resamples: int | None = None,
    rng: Seed = None,
    workers: int | None = None,
    progress: Progress = "auto",
    executor: Executor = None,
) -> PeakTest[Any, Any, Any]:
    """Test each series along `axis` for a cycle: a sharp or a broad peak in its spectrum, at any period.

    Parameters
    ----------
    y : array-like
        A series, or an array of them. Dates may be irregular, and missing values are gaps. A Dask-backed array gives a
        lazy result.
    {periods}
    background : {"any", "ar1"}, default "any"
        "any" is a mixture of red, white and blue noises. "ar1" asserts the AR(1) noise that many papers assume. A
        shoulder of the spectrum then counts as a peak, and so does any other misfit.
    {time}
    {time axis}
    {period}
    {run of maps}

    Returns
    -------
    PeakTest
        Its `pvalue` is for any peak at all, and allows for the search.

    Raises
    ------
    ValueError
        If a lone series has under 16 values or is a straight line, or its dates resolve none of the `periods`.
    {errors}

    Warns
    -----
    ValidityWarning
        If the dates or values may have been misread.

    See Also
    --------
    coherence_test : Whether two series share a band of periods.
    spectral_density : The smoothed spectrum, with no test.

    Notes
    -----
    A line and any season are taken out first. The null is stationary noise whose spectrum has no peak. A cycle that
    fits only a few times into the record can hardly be told from that, and several strong peaks in a short record raise
    the background and hide each other. A cycle that is no sine has further peaks at a
    half and a third of its period. The side lobes of a running mean are peaks too, so test the values before smoothing.

    References
    ----------
    {Whittle 1953}

    Examples
    --------
    {a series}
    >>> test = fs.peak_test(noise + np.sin(2 * np.pi * np.arange(200) / 7.5), rng=0)
    >>> print(f"{test.period:.1f} {test.per}s", test.pvalue < 0.05, fs.peak_test(noise, rng=0).pvalue < 0.05)
    7.5 steps True False
    """
    run = Run(n_resamples, rng, workers, progress, executor)
    run.require_two_replicates()
    checks.choice("background", background, "any", "ar1")
    periods, period = checked_periods(periods), check_period(period)
    series = read_series("y", y, axis, time)
    run.suit(series.map_shape)
    cycles, times = series.cycles(period), series.times()

    specification = PeakSpecification(cycles=cycles.each, periods=periods, is_autoregression=background == "ar1")
    specification.check(series, run)
    output = run_test(specification, [series], run, columns=[times.values])
    clearest, shortest, longest = (output.findings.clearest[..., at] for at in range(3))
    is_single = series.is_single and not is_lazy(clearest)
    result = PeakTest(
        period=output.labelled(clearest, "period"),
        band=(output.labelled(shortest, "shortest"), output.labelled(longest, "longest")),
        per=times.unit,
        method=SpectralSearch(background=background, periods=periods, period=cycles.period),
        null_hypothesis="the spectrum has no peak" if background == "any" else "the spectrum is that of an AR(1)",
        alternative_hypothesis="some band of periods stands above the background",
        **specification.fields_of(output, run),
        _title=series.labels.title("Peak test"),
        _peaks=np.reshape(output.findings.peaks, (-1, 5)) if is_single else None,
        _spectrum=np.reshape(output.findings.spectrum, (-1, 4)) if is_single else None,
    )
    return reported(result, [*output.diagnostics, *season_diagnostics(cycles)])

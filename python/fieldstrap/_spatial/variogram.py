"""The variogram of values at scattered sites, with bands. The core is `rust/dependence/sites/variogram.rs`."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

import numpy as np

from .. import _checks as checks, _core
from .._data import Labels, Sample, read, to_array
from .._data.space.of_rows import sites_of_rows
from .._data.space.sites import EARTH_RADIUS_KM, Coordinates, Places, Sites
from .._diagnostics import Diagnostic, warn
from .._display import Result, Summary, drawing, reported
from .._display.description import Description
from .._display.numbers import with_unit
from .._display.summary import information_fact, method_fact
from .._inference.intervals import BasicInterval, ConfidenceInterval, Coverage, IntervalRule
from .._run import CoreJob, Lazy, Run, threads
from .._types import Array, Axes, Data, Executor, FloatArray, IntArray, Metric, Progress, Seed
from .working import significant

#: Of more sites, a sample of so many is taken.
_MOST_SITES = 30_000
_FEWEST_SITES = 10
#: A bin with fewer pairs is missing (Journel and Huijbregts, 1978).
_FEWEST_PAIRS = 30
#: Automatic bins reach this share of the longest distance. They are as many as the root of the sites, up to the most.
_REACH = 1 / 3
_MOST_AUTOMATIC_BINS = 15
_MOST_BINS = 1000
_UNBOUNDED = 1e15
#: A pair that lies on an edge belongs above it, whatever rounding has done to its distance.
_JUST_BELOW = 1 - 1e-10


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Variogram(Result):
    """Half the mean squared difference of the values in each bin of distance, from `variogram`.

    Attributes
    ----------
    distance : ndarray
        The mean distance of each bin's pairs; for an empty bin, its middle. On the sphere it is the arc of their mean
        chord.
    estimate, standard_error : ndarray
        They are NaN in a bin that has under 30 pairs.
    n_pairs : ndarray
        The pairs that were used in each bin.
    edges : ndarray
        A bin holds its lower edge, and not its upper one.
    seed : int
        What to pass as `rng` for the same replicates.

    Examples
    --------
    {some sites}
    >>> found = fs.variogram(maps[:, 0], coords, bins=[0, 1, 2, 4, 8], rng=0)
    >>> print(found.n_pairs, found.estimate.round(1))
    [  87  217  829 2516] [0.3 0.6 0.9 0.9]
    """

    distance: FloatArray
    estimate: FloatArray
    standard_error: FloatArray
    n_pairs: IntArray
    edges: FloatArray
    seed: int
    #: A row for each replicate: the estimate, times the replicate over the mean of them all.
    _replicates: FloatArray
    _labels: Labels
    _distance_unit: str | None
    #: Those that were used, and those that have a value.
    _n_sites: tuple[int, int]

    def confidence_interval(
        self, confidence_level: float = 0.95, *, simultaneous: bool = False
    ) -> ConfidenceInterval[FloatArray]:
        """Give a band for the variogram of the process that made the data.

        Parameters
        ----------
        {level}
        simultaneous : bool, default False
            Whether the level holds for all the bins at once.

        Returns
        -------
        ConfidenceInterval
            Each end has an entry for each bin. For a very rare event the upper one may be infinite.
        """
        level = checks.probability("confidence_level", confidence_level)
        if (len(self._replicates) + 1) * (1 - level) / 2 < 1 - 5e-10:
            message = f"{len(self._replicates)} replicates cannot reach the tails of a {100 * level:g}% interval."
            warn([Diagnostic("few-replicates", f"{message} Raise n_resamples.")])
        return self._band(Coverage(level, checks.flag("simultaneous", simultaneous)))

    def _band(self, coverage: Coverage) -> ConfidenceInterval[FloatArray]:
        rule = IntervalRule(BasicInterval(), on_log_scale=True)
        low, high = rule.bounds(self.estimate, self._replicates, coverage, "auto")
        # Where many replicates are 0, as for a rare event, nothing bounds the truth from above.
        return ConfidenceInterval(low, np.where(high / _UNBOUNDED > self.estimate, np.inf, high))

    def _index(self) -> Mapping[str, Array]:
        return {"distance": self.distance}

    def _columns(self) -> Mapping[str, Any]:
        low, high = self._band(Coverage(0.95))
        columns = {"estimate": self.estimate, "standard_error": self.standard_error, "low": low, "high": high}
        return {**columns, "n_pairs": self.n_pairs}

    def _summary(self) -> Summary:
        reach = with_unit(significant(self.edges[-1], 3), self._distance_unit)
        answer = f"{self._labels.title('Variogram')} at {self._n_sites[1]:,} sites, up to {reach}, with 95% intervals:"
        method = method_fact(
            "Matheron's estimate, with bands from fields of a fitted correlation", len(self._replicates)
        )
        return Summary(answer, information_fact(self._stated()) | method, shows_table=True)

    def _draw(self, ax: Axes) -> None:
        for is_joint, label in ((True, "95% band for all bins at once"), (False, "95% interval of each")):
            low, high = self._band(Coverage(0.95, is_joint))
            ax.fill_between(self.distance, low, high, color="C0", alpha=0.3 - 0.17 * is_joint, linewidth=0, label=label)
        ax.plot(self.distance, self.estimate, "o-", color="C0", linewidth=1, markersize=4)
        ax.set_xlim(left=0)
        ax.set_ylim(bottom=0)
        value = drawing.named("semivariance", self._labels.units and f"{self._labels.units}, squared")
        drawing.annotate(ax, self._labels.title("Variogram"), drawing.named("distance", self._distance_unit), value)
        drawing.legend(ax)

    def _description(self) -> Description:
        reach = with_unit(significant(self.edges[-1], 3), self._distance_unit)
        sentences = [
            f"we estimated the variogram of {self._labels.name or 'the values'} at {self._n_sites[1]:,} sites by "
            f"Matheron's (1963) formula, in {len(self.estimate)} bins up to {reach}",
            *self._noted(),
            f"the bands come from the variograms of {len(self._replicates):,} simulated fields, which have the data's "
            f"own distribution and a Matérn correlation that was fitted to their normal scores",
        ]
        return Description(sentences, "Variograms")


class _Scale(NamedTuple):
    """Between the user's distances and the core's. On the sphere those are arcs and chords."""

    unit: float
    is_sphere: bool

    def to_core(self, distances: FloatArray) -> FloatArray:
        if self.is_sphere:
            # An edge beyond the antipodes must stay beyond them.
            halves = distances / (2 * EARTH_RADIUS_KM)
            distances = 2 * EARTH_RADIUS_KM * np.where(halves < np.pi / 2, np.sin(halves), halves)
        return distances / self.unit

    def to_user(self, distances: FloatArray) -> FloatArray:
        chords = distances * self.unit
        return (
            2 * EARTH_RADIUS_KM * np.arcsin((chords / (2 * EARTH_RADIUS_KM)).clip(0, 1)) if self.is_sphere else chords
        )


def _checked_bins(bins: Any) -> int | FloatArray | None:
    if not checks.is_sequence(bins):
        count = checks.word_or("bins", bins, checks.integer, "auto")
        if not isinstance(count, str) and count > _MOST_BINS:
            raise ValueError(f"bins must be at most {_MOST_BINS:,}, not {count:,}")
        return None if isinstance(count, str) else count
    edges = np.array(to_array("bins", bins))
    if edges.ndim != 1 or not 2 <= len(edges) <= _MOST_BINS + 1 or not (edges[0] >= 0 and np.all(np.diff(edges) > 0)):
        raise ValueError(f"bins must be a count, or 2 to {_MOST_BINS + 1:,} edges that rise from 0 or more")
    return edges


def _edges(bins: int | FloatArray | None, sites: Sites, scale: _Scale) -> FloatArray:
    if isinstance(bins, np.ndarray):
        return bins
    distances = sites.places.distances
    longest = sites.extent / sites.unit if distances is None else distances.max(where=distances < np.inf, initial=0)
    count = bins or min(int(len(sites.order) ** 0.5), _MOST_AUTOMATIC_BINS)
    return np.linspace(0, _REACH * float(scale.to_user(np.asarray(longest))), count + 1)


def _read(values: Data, coords: Data, distances: Data, metric: Metric) -> tuple[Sample, Coordinates]:
    """At the sites that have a value and a place."""
    checks.choice("metric", metric, "euclidean", "haversine")
    sites = sites_of_rows(values, coords, distances, metric, complete=False)
    if sites is None:
        raise ValueError("pass the sites as coords or distances. For a grid, use bootstrap with stats.Semivariogram")
    sample = read("values", sites.values_in(values))
    if sample.values.ndim == 2 and sample.shape[1] == 1:
        names, sample = sample.labels.coords[1], sample.squeezed([1])
        sample.labels = Labels(None if names is None else str(names[0]), sample.labels.dims, sample.labels.coords)
    if sample.values.ndim != 1:
        raise ValueError(f"values has shape {sample.shape}; it needs one for each site, so select a single column")
    coordinates = sites.along(sample, 0)
    used = np.flatnonzero(coordinates.is_known & ~np.isnan(sample.values))
    if len(used) < _FEWEST_SITES:
        raise ValueError(f"values has too few sites: {len(used)} have a value, and at least {_FEWEST_SITES} are needed")
    sample, coordinates = sample.taken(0, used), coordinates.taken(used)
    sample.require_variation()
    coordinates.require_distances()
    return sample, coordinates


def _sampler(places: Places, field: Lazy[_core.Field], edges: FloatArray, counts: Array, workers: int | None) -> Any:
    return _core.variogram_replicates(places, field.get(), edges.tolist(), counts.tolist(), threads(workers))


def _diagnostics(n_pairs: Array, n_used: int, n_sites: int) -> list[Diagnostic]:
    found = []
    if n_thin := np.count_nonzero(n_pairs < _FEWEST_PAIRS):
        stated = f"{n_thin} of the {len(n_pairs)} bins have under {_FEWEST_PAIRS} pairs, and are missing"
        found.append(Diagnostic("few-pairs", stated))
    if n_used < n_sites:
        stated = f"the pairs are sampled: they are all those of {n_used:,} of the sites, and the bands allow for that"
        found.append(Diagnostic("pairs-sampled", stated))
    return found


def variogram(
    values: Data,
    coords: Data = None,
    *,
    bins: Literal["auto"] | int | Data = "auto",
    distances: Data = None,
    metric: Metric = "euclidean",
    n_resamples: int = 999,
    rng: Seed = None,
    workers: int | None = None,
    progress: Progress = "auto",
    executor: Executor = None,
) -> Variogram:
    """Estimate the variogram of values at scattered sites, with pointwise and joint bands.

    Parameters
    ----------
    values : array-like
        One for each site; or a table with one column beside its points, or beside those that `coords` names. Sites
        without a value or a place are left out.
    coords : array-like, optional
        One row per site with 1 to 3 columns, or (longitude, latitude) in degrees under "haversine".
    bins : "auto", int or array-like, default "auto"
        The number of equal bins up to a third of the longest distance, or their edges. "auto" gives up to 15.
    {distances}
    {metric}
    n_resamples : int, default 999
        The number of replicates.
    {beside the count}

    Returns
    -------
    Variogram
        With the estimates, their counts of pairs, and `confidence_interval`.

    Raises
    ------
    ValueError
        If the values are constant or under 10, or no bin has 30 pairs.
    {errors}

    Warns
    -----
    ValidityWarning
        If the values or the coordinates may have been misread.

    See Also
    --------
    stats.Semivariogram : For a series or a grid.

    Notes
    -----
    The bands come from fields that have a fitted correlation and the data's own distribution. They assume a stationary
    field, so pass the residuals of any trend. For strongly skewed values they are too narrow: take logarithms. Of over
    30,000 sites, a fixed sample of so many is used.

    References
    ----------
    {Matheron 1963}

    Examples
    --------
    {some sites}
    >>> found = fs.variogram(maps[:, 0], coords, bins=4, rng=0)
    >>> print(np.round(found.confidence_interval(), 1))
    [[0.4 0.6 0.6 0.6]
     [0.8 1.4 1.4 1.5]]
    """
    run = Run(n_resamples, rng, workers, progress, executor)
    run.require_two_replicates()
    asked = _checked_bins(bins)
    sample, coordinates = _read(values, coords, distances, metric)
    sites = Sites.at(coordinates, sample.values)
    scale = _Scale(sites.unit, coordinates.metric == "haversine")
    edges = _edges(asked, sites, scale)
    run.reserve(len(edges))

    n_sites = len(sites.order)
    # The sites' own order follows from their distances, so the sample does too.
    chosen = np.sort(np.random.default_rng(0).permutation(n_sites)[:_MOST_SITES])
    places, field = sites.places.taken(chosen), Lazy(_core.Field, sample.values[sites.order[chosen]])
    in_core = scale.to_core(edges) * _JUST_BELOW
    sums = _core.variogram_sums(places, field.get(), in_core.tolist(), run.threads)
    n_pairs, total_distances, total_halves = sums.reshape(-1, 3).T
    is_kept = n_pairs >= _FEWEST_PAIRS
    if not is_kept.any():
        raise ValueError(
            f"no bin has {_FEWEST_PAIRS} pairs; pass wider bins. The sites are up to about {sites.extent:.3g} apart"
        )
    with np.errstate(over="ignore"):
        variance = np.square(field.get().scale)
    if not 0 < variance < np.inf:
        raise ValueError("values are constant at the sampled sites, or their squares do not fit a float; rescale them")
    estimate = np.where(is_kept, total_halves / n_pairs.clip(1), np.nan) * variance

    drawn = run.rows(CoreJob(Lazy(_sampler, places, field, in_core, n_pairs * is_kept, run.workers)))
    replicates = np.full((len(drawn), len(estimate)), np.nan)
    replicates[:, is_kept] = drawn / drawn.mean(axis=0).clip(np.finfo(np.float64).tiny)
    middles = (edges[:-1] + edges[1:]) / 2
    result = Variogram(
        distance=np.where(n_pairs > 0, scale.to_user(total_distances / n_pairs.clip(1)), middles),
        estimate=estimate,
        standard_error=estimate * replicates.std(axis=0, ddof=1),
        n_pairs=n_pairs.astype(np.int64),
        edges=edges,
        seed=run.seed,
        _replicates=estimate * replicates,
        _labels=sample.labels.select([]),
        _distance_unit=coordinates.unit,
        _n_sites=(len(chosen), n_sites),
    )
    found = [*sample.diagnostics, *coordinates.diagnostics, *_diagnostics(n_pairs, len(chosen), n_sites)]
    return reported(result, found)

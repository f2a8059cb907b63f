import naive
import numpy as np
import pandas as pd
import processes
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from scipy.spatial.distance import cdist

import fieldstrap as fs

KERNELS = {
    "spherical": lambda r: 1 - 1.5 * r + 0.5 * r**3,
    "wendland": lambda r: (1 - r) ** 4 * (1 + 4 * r),
    "bartlett": lambda r: 1 - r,
    "parzen": lambda r: np.where(r <= 0.5, 1 - 6 * r**2 + 6 * r**3, 2 * (1 - r) ** 3),
}


def chords(lonlat):
    lon, lat = np.radians(lonlat).T[:, :, None]
    return (
        2
        * 6371
        * np.sqrt(np.sin((lat - lat.T) / 2) ** 2 + np.cos(lat) * np.cos(lat.T) * np.sin((lon - lon.T) / 2) ** 2)
    )


def equation_3_1(values, distances, kernel, bandwidth):
    shares = np.nan_to_num(values - np.nanmean(values, axis=0)) / np.isfinite(values).sum(axis=0)
    return np.einsum(
        "ia,ij,jb->ab", shares, KERNELS[kernel](np.minimum(distances / bandwidth, 1)), shares, optimize=True
    )


@pytest.fixture
def sample(rng):
    coords = rng.uniform(-7.5, 7.5, (100, 2))
    return 10 + processes.kurisu(rng, 2, coords, 12), coords


@pytest.mark.may_warn("long-dependence")
@pytest.mark.parametrize("kernel", KERNELS)
@pytest.mark.parametrize("space", [1, 2, 3, "haversine"])
@pytest.mark.parametrize(("n", "p", "gaps"), [(300, 3, 0), (150, 20, 0.2), (30, 45, 0.2)])
def test_the_covariance_is_the_double_sum(rng, n, p, gaps, space, kernel):
    values = processes.holes(rng, 5 + rng.standard_normal((n, p)) * np.arange(1, p + 1), gaps)
    coords = rng.uniform((170, 60), (190, 90), (n, 2)) if space == "haversine" else rng.uniform(0, 2000, (n, space))
    coords[1] = coords[0]
    metric, distances = ("haversine", chords(coords)) if space == "haversine" else ("euclidean", cdist(coords, coords))
    result = fs.station_means(
        values, coords, bandwidth=400, kernel=kernel, metric=metric, recipe="published", n_resamples=2
    )
    want = equation_3_1(values, distances, kernel, 400)
    assert_allclose(result.covariance, want, rtol=0, atol=1e-10 * want.max())
    assert_allclose(result.estimate, np.nanmean(values, axis=0))
    if kernel in ("spherical", "wendland"):
        assert_allclose(result.standard_error**2, np.diag(want), rtol=1e-10)


@pytest.mark.parametrize(("n", "p"), [(60, 5), (8, 12)])
def test_replicate_means_have_that_covariance(rng, n, p):
    values, coords = rng.standard_normal((n, p)), rng.uniform(0, 10, (n, 2))
    options = {"bandwidth": 3, "kernel": "wendland"}
    direct = fs.station_means(values, coords, recipe="published", rng=0, **options)
    whole = fs.resample(values, fs.DependentWild(coords=coords, **options), n_resamples=9999, rng=0).mean(axis=1)
    for errors in (direct.bootstrap_distribution - direct.estimate, whole - direct.estimate):
        naive.assert_mean(errors[:, :, None] * errors[:, None], direct.covariance)


@pytest.mark.may_warn("long-dependence")
@pytest.mark.parametrize("kernel", KERNELS)
@pytest.mark.parametrize("dimensions", [1, 2, 3])
def test_multipliers_have_the_kernel_as_covariance(rng, dimensions, kernel):
    values, coords = rng.standard_normal(20), rng.uniform(0, 5, (20, dimensions))
    coords[5] = coords[9]
    replicates = fs.resample(
        values, fs.DependentWild(coords=coords, bandwidth=2.5, kernel=kernel), n_resamples=9999, rng=0
    )
    multipliers = (replicates - values.mean()) / (values - values.mean())
    eigenvalues, vectors = np.linalg.eigh(KERNELS[kernel](np.minimum(cdist(coords, coords) / 2.5, 1)))
    naive.assert_mean(multipliers[:, :, None] * multipliers[:, None], vectors * eigenvalues.clip(0) @ vectors.T)


def test_dates_count_in_days(rng):
    days = np.sort(rng.uniform(0, 900, 80).round(1))
    series = pd.Series(rng.standard_normal(80), pd.Timestamp("2001", tz="UTC") + pd.to_timedelta(days, "D"))
    dated, plain = (fs.station_means(series, times, bandwidth=30, n_resamples=9) for times in (series.index, days))
    assert_allclose(dated.standard_error, plain.standard_error, rtol=1e-5)


def test_longitudes_wrap(sample):
    values, coords = sample
    east = coords + np.array([180, 0])
    signed = np.column_stack([(east[:, 0] + 180) % 360 - 180, east[:, 1]])
    results = [
        fs.station_means(values, each, metric="haversine", bandwidth=300, rng=0) for each in (coords, east, signed)
    ]
    assert_allclose(results[1].covariance, results[0].covariance, atol=1e-12)
    assert_allclose(results[2].confidence_interval(), results[1].confidence_interval())


def test_the_unit_and_the_order_of_sites_do_not_matter(rng, sample):
    values, coords = sample
    order = rng.permutation(100)
    plain, moved = (
        fs.station_means(values, coords, rng=0),
        fs.station_means(values[order], 5e6 + 1000 * coords[order], rng=0),
    )
    assert_allclose(moved.method.bandwidth, 1000 * plain.method.bandwidth, rtol=1e-6)
    assert_allclose(moved.standard_error, plain.standard_error, rtol=1e-6)
    again = fs.station_means(values, coords, bandwidth=plain.method.bandwidth, rng=plain.seed, workers=1)
    assert_array_equal(again.bootstrap_distribution, plain.bootstrap_distribution)


def test_published_intervals_use_the_largest_studentised_mean(sample):
    result = fs.station_means(sample[0].reshape(100, 4, 3), sample[1], recipe="published", kernel="spherical", rng=0)
    z = np.abs(result.bootstrap_distribution - result.estimate) / result.standard_error
    assert result.estimate.shape == (4, 3)
    assert_allclose(
        result.confidence_interval().high - result.estimate,
        np.quantile(z.max(axis=(1, 2)), 0.95) * result.standard_error,
        rtol=0.01,
    )
    assert_allclose(
        result.confidence_interval(simultaneous=False).high - result.estimate,
        stats.norm.ppf(0.975) * result.standard_error,
    )


def test_for_independent_sites_and_no_neighbours_the_correction_is_students_interval(rng):
    values, coords = rng.standard_normal((12, 60)), np.arange(12)
    result = fs.station_means(values, coords, bandwidth=0.5, n_resamples=99)
    want = stats.ttest_1samp(values, 0).confidence_interval()
    assert_allclose(np.subtract(*result.confidence_interval(simultaneous=False)), np.subtract(*want), rtol=0.05)


@pytest.mark.may_warn("long-dependence")
def test_default_joint_intervals_cover_where_the_published_ones_do_not(rng):
    def covers(recipe):
        coords = rng.uniform(-7.5, 7.5, (100, 2))
        result = fs.station_means(
            processes.kurisu(rng, 2, coords, 30), coords, bandwidth=4, recipe=recipe, n_resamples=299, rng=rng
        )
        low, high = result.confidence_interval(0.9)
        return np.all((low < 0) & (high > 0))

    naive.assert_rate([covers("default") for _ in range(200)], 0.9)
    assert np.mean([covers("published") for _ in range(100)]) < 0.75


@pytest.mark.may_warn("long-dependence")
def test_the_stepdown_is_romano_and_wolfs(sample):
    values, coords = sample
    values, options = (
        values + 0.4 * (np.arange(12) % 4),
        {"recipe": "published", "bandwidth": 2, "n_resamples": 499, "rng": 0},
    )
    result, changes = (
        fs.station_shift_test(values, coords, **options),
        fs.station_means(np.diff(values), coords, **options),
    )
    t = changes.estimate / changes.standard_error
    null = np.abs(changes.bootstrap_distribution - changes.estimate) / changes.standard_error
    assert_allclose(result.statistic, t)
    for alpha in (0.01, 0.1, 0.5):
        left = np.ones(11, bool)
        while (
            left.any()
            and (
                found := left & ((1 + (null[:, left].max(axis=1)[:, None] >= np.abs(t)).sum(axis=0)) / 500 <= alpha)
            ).any()
        ):
            left &= ~found
        assert_array_equal(result.changepoints(alpha), 1 + np.flatnonzero(~left))


def test_shifts_come_with_directions_and_segments(rng, sample):
    values, coords = sample
    moved = processes.holes(rng, values + 3 * np.isin(np.arange(12), [4, 5, 6]), 0.1)
    result = fs.station_shift_test(moved, coords, rng=0)
    assert (result.changepoints(0.01).tolist(), result.directions(0.01).tolist()) == ([4, 7], [1, -1])
    assert result.segments(0.01) == [(0, 4), (4, 7), (7, 12)]
    two = fs.station_shift_test(np.stack([moved, values[::-1]], axis=-1), coords, rng=0)
    assert two.directions(0.01).tolist() == [[1, 0], [-1, 0]]


@pytest.mark.may_warn("long-dependence")
def test_colorado_runs_with_its_gaps(colorado):
    totals, lonlat = np.log1p(colorado.filter(regex=r"\d{4}")), colorado[["lon", "lat"]]
    means = fs.station_means(totals, lonlat, metric="haversine", rng=0)
    low, high = means.confidence_interval()
    assert_allclose(means.estimate, totals.mean())
    assert np.all((low < means.estimate) & (high - low < 2))
    with pytest.warns(fs.ValidityWarning, match="as long as the domain"):
        default = fs.station_shift_test(totals, lonlat, metric="haversine", rng=0)
    published = fs.station_shift_test(totals, lonlat, metric="haversine", recipe="published", rng=0)
    assert set(default.changepoints(0.05)) < set(published.changepoints(0.01))
    assert 1957 in 1950 + published.changepoints(0.01)


@pytest.mark.parametrize("call", [fs.station_means, fs.station_shift_test])
@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda v, c: (v[1:], c), "99 rows and coords has 100"),
        (lambda v, c: (v.T, c), "transpose"),
        (lambda v, c: (v, np.where(np.arange(100)[:, None] < 3, np.nan, c)), "missing for 3 sites"),
        (lambda v, c: (v, 0 * c), "one spot"),
        (lambda v, c: (v, c + np.array([40, 120])), "may be swapped"),
        (lambda v, c: (np.where(np.arange(12) == 2, np.nan, v), c), "column 2 of values is empty"),
        (lambda v, c: (np.where(np.arange(12) == 2, 1, v), c), "column 2 of values is constant"),
    ],
)
def test_refusals(sample, call, spoil, message):
    with pytest.raises(ValueError, match=message):
        call(*spoil(*sample), metric="haversine")


@pytest.mark.parametrize(
    ("options", "message"), [({"bandwidth": 40}, "spans most of the region"), ({"kernel": "parzen"}, "clipped")]
)
def test_warnings(sample, options, message):
    with pytest.warns(fs.ValidityWarning, match=message):
        fs.station_means(*sample, n_resamples=9, **options)

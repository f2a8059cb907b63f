"""The same procedures in batched NumPy, for one thread. Each is handed its fitted spectrum for free."""

import numpy as np
from scipy import fft, linalg
from scipy.spatial.distance import cdist

CELLS_PER_BATCH = 50_000
#: The local scheme's reach in frequency steps, for a kernel whose deviation is 4 of them.
JITTERS = np.arange(-16, 17)


def batches(count, cells):
    size = max(1, CELLS_PER_BATCH // cells)
    return (min(size, count - first) for first in range(0, count, size))


def half(values):
    return np.ascontiguousarray(values[..., : values.shape[-1] // 2 + 1])


def wild(rng, x, spectrum):
    """Each scheme returns a function that draws a batch of half-spectra."""
    amplitudes = np.sqrt(half(spectrum) / 2)

    def draw(count):
        coefficients = rng.standard_normal((count, *amplitudes.shape, 2)).view(complex)[..., 0]
        coefficients *= amplitudes
        return coefficients

    return draw


def residual(rng, x, spectrum):
    amplitudes = np.sqrt(half(spectrum) / 2)
    pool = (fft.rfftn(x - x.mean(), norm="ortho") / amplitudes).view(float).ravel()
    pool = (pool - pool.mean()) / pool.std()

    def draw(count):
        picks = rng.integers(len(pool), size=(count, *amplitudes.shape, 2))
        coefficients = pool.take(picks).view(complex)[..., 0]
        coefficients *= amplitudes
        return coefficients

    return draw


def _local(x, spectrum, moves):
    """For a raster. A part's jitter and coin are one step through memory; `moves(steps, odds)` makes their sampler."""
    amplitudes = np.sqrt(half(spectrum))
    whitened = np.pad(fft.fft2(x - x.mean(), norm="ortho") / np.sqrt(spectrum), JITTERS.max(), mode="wrap")
    parts, width = whitened.view(float).ravel(), 2 * whitened.shape[1]
    rows, columns = np.indices(amplitudes.shape) + JITTERS.max()
    origins, centers = (rows * width + 2 * columns)[..., None], np.zeros(amplitudes.shape, complex)
    steps = (JITTERS[:, None, None] * width + 2 * JITTERS[:, None] + np.arange(2)).ravel()
    odds = np.repeat(np.exp(-(JITTERS[:, None] ** 2 + JITTERS**2) / 32).ravel(), 2)
    draw_steps = moves(steps, odds / odds.sum())

    def draw(count):
        picks = draw_steps((count, *amplitudes.shape, 2))
        picks += origins
        coefficients = parts.take(picks).view(complex)[..., 0]
        coefficients -= centers
        coefficients *= amplitudes
        return coefficients

    return draw


def local(rng, x, spectrum):
    return _local(x, spectrum, lambda steps, odds: lambda shape: rng.choice(steps, shape, p=odds))


def local_from_table(rng, x, spectrum):
    """Much faster than `local`, but the kernel's weights are only those of a table of 2**16 draws."""

    def moves(steps, odds):
        table = rng.choice(steps, 2**16, p=odds)
        return lambda shape: table.take(rng.integers(2**16, size=shape, dtype=np.uint16))

    return _local(x, spectrum, moves)


def replicates(draw, shape, count):
    axes = tuple(range(1, len(shape) + 1))
    for size in batches(count, np.prod(shape)):
        coefficients = draw(size)
        coefficients.reshape(size, -1)[:, 0] = 0
        yield fft.irfftn(coefficients, shape, axes, norm="ortho", overwrite_x=True)


def correlogram(batch, lags):
    """For centred replicates, and lags with no negative step."""
    cells = "ijk"[: batch.ndim - 1]

    def covariance(lag):
        early = batch[(..., *(slice(side - step) for side, step in zip(batch.shape[1:], lag, strict=True)))]
        late = batch[(..., *(slice(step, None) for step in lag))]
        return np.einsum(f"b{cells},b{cells}->b", early, late) / early[0].size

    return np.stack([covariance(lag) for lag in lags], axis=1) / covariance((0,) * len(cells))[:, None]


def correlograms(x, spectrum, lags, count, scheme):
    draw = scheme(np.random.default_rng(0), x, spectrum)
    return np.concatenate([correlogram(batch, lags) for batch in replicates(draw, x.shape, count)])


def scan_null(x, spectrum, side, count):
    null, table = [], None
    for batch in replicates(wild(np.random.default_rng(0), x, spectrum), x.shape, count):
        if table is None or len(table) != len(batch):
            table = np.zeros((len(batch), x.shape[0] + 1, x.shape[1] + 1))
        np.cumsum(batch.cumsum(axis=1), axis=2, out=table[:, 1:, 1:])
        strips = table[:, side:] - table[:, :-side]
        null.append(np.abs(strips[:, :, side:] - strips[:, :, :-side]).max(axis=(1, 2)) / side)
    return np.concatenate(null)


def studentized_cusum(batch, highest_order):
    count, n = batch.shape
    sums = batch.cumsum(axis=1)
    split = np.abs(sums[:, :-1]).argmax(axis=1) + 1
    peak = sums[np.arange(count), split - 1]
    residuals = batch - np.where(np.arange(n) < split[:, None], (peak / split)[:, None], (-peak / (n - split))[:, None])
    products = np.array(
        [np.einsum("bt,bt->b", residuals[:, : n - h], residuals[:, h:]) for h in range(highest_order + 1)]
    )
    a, unexplained = np.zeros((highest_order, count)), products[0] / n
    least, long_run = n * np.log(unexplained), unexplained
    for k in range(highest_order):
        reflection = (products[k + 1] - np.einsum("kb,kb->b", a[:k], products[k:0:-1])) / (n * unexplained)
        a[:k] -= reflection * a[:k][::-1]
        a[k] = reflection
        unexplained = unexplained * (1 - reflection**2)
        aic = n * np.log(unexplained) + 2 * (k + 1)
        long_run = np.where(aic < least, unexplained / (1 - a.sum(axis=0)) ** 2, long_run)
        least = np.minimum(aic, least)
    return np.abs(peak) / np.sqrt(n * long_run)


def changepoint_pvalues(series, spectrum, count, highest_order):
    rng, pvalues = np.random.default_rng(0), []
    for y, observed in zip(
        series, studentized_cusum(series - series.mean(axis=1)[:, None], highest_order), strict=True
    ):
        null = [studentized_cusum(batch, highest_order) for batch in replicates(wild(rng, y, spectrum), y.shape, count)]
        pvalues.append((1 + np.count_nonzero(np.concatenate(null) >= observed)) / (1 + count))
    return pvalues


def window_moments(x, psi):
    """The sums behind equations (3) and (4) of Bera, Nordman and Bandyopadhyay."""
    weights, means, total, squares = half(psi).ravel(), [], 0, 0
    for windows in np.lib.stride_tricks.sliding_window_view(x - x.mean(), psi.shape):
        coefficients = fft.rfft2(windows).reshape(len(windows), -1)
        power = coefficients.real**2 + coefficients.imag**2
        means.append(power @ weights)
        total, squares = total + power.sum(axis=0), squares + np.einsum("wf,wf->f", power, power)
    return np.var(means), total, squares


def station_replicates(values, coords, bandwidth, count):
    r = np.minimum(cdist(coords, coords) / bandwidth, 1)
    factor = linalg.cholesky((1 - r) ** 2 * (1 + r / 2), overwrite_a=True, check_finite=False)
    shares = factor @ (values - values.mean(axis=0)) / len(values)
    return np.random.default_rng(0).standard_normal((count, len(values))) @ shares

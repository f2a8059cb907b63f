import warnings

import numpy as np
import processes
import pytest

import fieldstrap as fs

TIME = np.arange(360)


@pytest.mark.parametrize(
    ("make", "method", "advice"),
    [
        (lambda rng: rng.standard_normal(360) + TIME / 60, None, "Remove the trend"),
        (lambda rng: rng.standard_normal(360) + 2 * np.sin(np.pi * TIME / 6), None, "about 12 cells.*subtract"),
        (lambda rng: rng.standard_normal(360).cumsum(), None, "difference it"),
        (lambda rng: processes.field(rng, (40, 40), processes.gaussian, 20), None, "larger domain"),
        (lambda rng: rng.standard_normal(360), fs.Block(size=120), "only 3 separate blocks"),
        (lambda rng: rng.standard_normal((30, 30)), fs.PairBlock(size=15), "smaller size"),
    ],
)
def test_each_strain_gets_one_warning_at_the_callers_line(rng, make, method, advice):
    with pytest.warns(fs.ValidityWarning, match=advice) as caught:
        fs.bootstrap(make(rng), fs.stats.Mean(), method=method, n_resamples=9)
    assert [each.filename for each in caught] == [__file__]


@pytest.mark.parametrize("call", [fs.resample, fs.isotropy_test, lambda x, **run: fs.bootstrap(x, np.mean, **run)])
def test_the_temperature_grid_is_flagged(temperature, call):
    with pytest.warns(fs.ValidityWarning, match="trend"):
        call(temperature, n_resamples=9)


def test_association_of_long_range_fields_is_flagged(rng):
    with pytest.warns(fs.ValidityWarning, match="as long as the domain"):
        fs.association_test(*(processes.field(rng, (50, 50), scale=10) for _ in range(2)), n_resamples=9)


@pytest.mark.parametrize("statistic", [fs.stats.Mean(), fs.stats.Variance(), np.mean])
def test_well_behaved_data_are_seldom_flagged(rng, statistic):
    data = [*processes.arma(rng, (100, 200), [0.6]), *processes.arma(rng, (100, 200), ma=[-0.5])]
    data += [processes.field(rng, (40, 40)) for _ in range(100)]
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        for x in data:
            fs.bootstrap(x, statistic, n_resamples=2)
    assert len(caught) < 0.05 * len(data)

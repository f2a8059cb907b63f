"""What the text of a formula names, and slips in it."""

import pickle

import numpy as np
import pandas as pd
import pytest
from dated import MONTHS, SERIES, STEP, X
from numpy.testing import assert_allclose

import fieldstrap as fs


def test_a_power_written_as_in_r_is_told_the_operator():
    with pytest.raises(ValueError, match=r"write \*\*"):
        fs.regress("y ~ I(x^2)", SERIES)


def test_a_typo_is_not_blamed_on_a_part_of_a_date():
    with pytest.raises(ValueError, match="typo` is not present"):
        fs.regress("y ~ I(x * date.dt.month - 1) + typo", SERIES.assign(date=MONTHS))


def test_a_factor_written_as_in_r_is_told_the_call():
    with pytest.raises(ValueError, match=r"write C\(x\)"):
        fs.regress("y ~ factor(x)", SERIES)


@pytest.mark.parametrize(
    ("written", "cause"),
    [
        (lambda y: y.astype(object).where(STEP != 17, "n/a"), "'n/a'"),
        (lambda y: (1e4 * y).map("{:,.0f}".format), "comma"),
    ],
)
def test_text_in_an_outcome_is_named(written, cause):
    table = SERIES.assign(y=written(SERIES.y))
    for call in (
        lambda: fs.regress("y ~ x", table),
        lambda: fs.regress(table.y, table.x),
        lambda: fs.trend_test(table.y),
    ):
        with pytest.raises((TypeError, ValueError), match=cause):
            call()


def test_the_reference_that_is_named_is_the_level_left_out(rng):
    units = pd.DataFrame({"unit": range(60), "e": rng.uniform(size=60), "n": rng.uniform(size=60)})
    panel = units.merge(pd.DataFrame({"period": range(1, 11)}), how="cross").assign(treat=lambda t: t.unit % 2)
    panel["y"] = 2 * panel.treat * (panel.period > 5) + 0.1 * rng.standard_normal(600)
    fit = fs.regress("y ~ C(period, contr.treatment(5)):treat", panel, absorb=("unit", "period"), coords=["e", "n"])
    assert fit.dropped_terms == ("C(period, contr.treatment(5))[5]:treat",)
    assert_allclose(fit.estimate, [0] * 4 + [2] * 5, atol=0.15)


@pytest.mark.parametrize("kind", [dict, pd.Series])
def test_the_callers_variables_do_not_change_a_fit(kind):
    mu = kind({"x": 1.5})
    fit = fs.regress("y ~ I(x - mu['x'])", SERIES)
    stored = pickle.dumps(fit)
    mu["x"] = 40.0
    for each in (fit, pickle.loads(stored)):
        assert_allclose(each.predict(SERIES[:3]).estimate, np.polyval(np.polyfit(X, SERIES.y, 1), X[:3]))


def test_a_function_that_has_changed_since_the_fit_is_refused():
    power = [2]

    def bent(x):
        return x ** power[0]

    fit = fs.regress("y ~ bent(x)", SERIES)
    power[0] = 3
    with pytest.raises(ValueError, match="no longer gives the values that were fitted"):
        fit.predict(SERIES[:3])

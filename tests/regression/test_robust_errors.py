"""Models that statsmodels fitted, against `regress` and their own sandwich errors."""

import pickle

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import processes
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from numpy.testing import assert_allclose
from scipy.spatial.distance import cdist

import fieldstrap as fs

RUN = {"n_resamples": 9, "rng": 0}
N = 300
_rng = np.random.default_rng(1)
TABLE = pd.DataFrame(processes.arma(_rng, (5, N), [0.3]).T, columns=[*"xzuen"]).assign(group=np.arange(N) % 60)
TABLE = TABLE.assign(y=TABLE.x + TABLE.u, w=_rng.uniform(1, 3, N), date=pd.date_range("2000", periods=N, freq="MS"))
TABLE = TABLE.assign(k=_rng.poisson(TABLE.w * np.exp(0.5 * TABLE.y)), on=1 * (TABLE.y + TABLE.z > 0))
HOLED = TABLE.assign(x=TABLE.x.where(TABLE.index % 11 != 3))
KINDS = {
    "order": {"time": False},
    "dates": {"time": "date"},
    "sites": {"coords": ["e", "n"]},
    "distances": {"distances": cdist(TABLE[["e", "n"]], TABLE[["e", "n"]], "cityblock")},
    "clusters": {"cluster": "group"},
    "panel": {"time": "group"},
}
SAME = {
    "least squares": (lambda t: smf.ols("y ~ x", t), "y", {}),
    "weights": (lambda t: smf.wls("y ~ x", t, weights=t.w), "y", {"weights": "w"}),
    "logit": (lambda t: smf.glm("on ~ x", t, family=sm.families.Binomial()), "on", {"family": "binomial"}),
    "counts": (
        lambda t: smf.glm("k ~ x", t, family=sm.families.Poisson(), exposure=t.w),
        "k",
        {"family": "poisson", "offset": np.log(TABLE.w)},
    ),
}


@pytest.mark.parametrize("kind", KINDS.values(), ids=KINDS)
@pytest.mark.parametrize(("model", "outcome", "keywords"), SAME.values(), ids=SAME)
def test_what_regress_can_fit_gets_its_errors_though_rows_were_dropped(model, outcome, keywords, kind):
    got = fs.robust_errors(model(HOLED).fit(), **kind, **RUN)
    want = fs.regress(f"{outcome} ~ x", HOLED, **keywords, **kind, **RUN)
    pd.testing.assert_frame_equal(got.to_frame(), want.to_frame(), rtol=2e-3)
    assert_allclose(got.residuals, want.residuals, atol=1e-5)
    assert_allclose(got.predict().standard_error, want.predict().standard_error, rtol=2e-3)


def test_keywords_may_have_all_rows_or_only_those_that_were_used():
    want = fs.regress("y ~ x", HOLED, cluster="group", **RUN).standard_error
    columns = sm.add_constant(HOLED[["x"]], prepend=False)
    models = [sm.OLS(HOLED.y, columns, missing="drop"), sm.OLS(HOLED.y.to_numpy(), columns.to_numpy(), missing="drop")]
    for groups in (HOLED.group.to_numpy(), HOLED.dropna().group.to_numpy(), HOLED.group):
        assert_allclose(fs.robust_errors(smf.ols("y ~ x", HOLED).fit(), cluster=groups, **RUN).standard_error, want)
        for model in models:
            fit = fs.robust_errors(model.fit(), cluster=groups, **RUN)
            assert fit.terms[1] == "const"
            assert_allclose(fit.standard_error, want[::-1])
    assert_allclose(fs.robust_errors(models[0].fit(), cluster=HOLED.group.sort_values()).standard_error, want[::-1])
    want = fs.regress("y ~ x", HOLED, coords=["e", "n"], **RUN).standard_error[::-1]
    for coords in (HOLED[["e", "n"]][::-1], {"e": HOLED.e, "n": HOLED.n}, HOLED[["e", "n"]].to_numpy()):
        assert_allclose(fs.robust_errors(models[0].fit(), coords=coords, **RUN).standard_error, want)


OTHERS = {
    "probit": lambda **how: smf.probit("on ~ x", TABLE).fit(disp=False, **how),
    "logit": lambda **how: smf.logit("on ~ x", TABLE).fit(disp=False, **how),
    "poisson": lambda **how: smf.poisson("k ~ x", TABLE, exposure=TABLE.w).fit(disp=False, **how),
    "negative binomial": lambda **how: smf.negativebinomial("k ~ x", TABLE).fit(disp=False, **how),
    "its linear kind": lambda **how: smf.negativebinomial("k ~ x", TABLE, loglike_method="nb1").fit(disp=False, **how),
    "gamma": lambda **how: smf.glm("w ~ x", TABLE, family=sm.families.Gamma(sm.families.links.Log())).fit(**how),
    "multinomial": lambda **how: smf.mnlogit("I(on + (k > 2)) ~ x", TABLE).fit(disp=False, **how),
}


@pytest.mark.parametrize("fitted", OTHERS.values(), ids=OTHERS)
def test_other_models_are_near_their_own_clustered_errors(fitted):
    want = fitted(cov_type="cluster", cov_kwds={"groups": TABLE.group})
    got = pickle.loads(pickle.dumps(fs.robust_errors(fitted(), cluster="group", **RUN)))
    assert_allclose(got.estimate, np.ravel(want.params, "F"))
    assert_allclose(got.standard_error, np.ravel(want.bse, "F"), rtol=0.1)
    assert_allclose(got.ordinary_standard_error, np.ravel(fitted().bse, "F"))
    weights = np.arange(1.0, len(got.terms) + 1)
    assert got.contrast(weights).standard_error == pytest.approx(np.sqrt(weights @ got.covariance @ weights), rel=0.05)
    assert 0 <= got.joint_pvalue(list(got.terms)) < 0.05
    assert "clusters of group" in str(got)
    assert got.plot().has_data()
    plt.close()


@pytest.mark.parametrize("model", [smf.quantreg("y ~ x", TABLE), smf.rlm("y ~ x", TABLE)], ids=["quantile", "robust"])
def test_quantile_and_robust_fits_of_independent_rows_are_near_their_own_errors(model):
    want = model.fit()
    got = fs.robust_errors(want, cluster=np.arange(N), **RUN)
    assert_allclose(got.estimate, want.params)
    assert_allclose(got.standard_error, want.bse, rtol=0.2)
    assert_allclose(got.predict({"x": [0, 1]}).estimate, want.predict({"x": [0, 1]}))


@pytest.mark.parametrize("kind", [{}, {"cluster": TABLE.group}, {"coords": TABLE[["e", "n"]]}])
def test_influence_values_of_means_give_the_errors_of_those(kind):
    columns = TABLE[["y", "x"]]
    got = fs.robust_errors((columns.mean(), columns[["x", "y"]]), **kind, **RUN)
    want = [fs.regress(each, **kind, **RUN).standard_error[0] for each in (columns.y, columns.x, columns.y - columns.x)]
    assert_allclose([*got.standard_error, got.contrast("y - x").standard_error], want)
    assert got.covariance[0, 1] / np.prod(got.standard_error) == pytest.approx(columns.y.corr(columns.x), abs=0.2)


@pytest.mark.parametrize(
    ("model", "error", "problem"),
    [
        (lambda: sm.tsa.AutoReg(TABLE.y, 1).fit(), TypeError, "influence values"),
        (lambda: smf.gee("y ~ x", "group", TABLE).fit(), TypeError, "not GEE"),
        (lambda: sm.GLSAR(TABLE.y, TABLE.x).fit(), TypeError, "not GLSAR"),
        (lambda: "y ~ x", TypeError, "influence values"),
        (lambda: smf.ols("y ~ x", TABLE), TypeError, "not fitted yet"),
        (lambda: smf.logit("on ~ x", TABLE).fit_regularized(alpha=9, disp=False), ValueError, "penalty"),
        (lambda: ([1, 2], TABLE.x), ValueError, "a column for each estimate"),
    ],
)
def test_a_model_that_cannot_be_read_is_refused(model, error, problem):
    with pytest.raises(error, match=problem):
        fs.robust_errors(model())

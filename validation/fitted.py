"""`robust_errors` of statsmodels' fits, over time and sites: true slopes that are rejected at 5%, and power."""

import warnings

import numpy as np
import processes as p
import statsmodels.api as sm
from harness import header, main, row, simulate

import fieldstrap as fs

RUN = {"n_resamples": 2, "workers": 1, "progress": False}


def a_trend(rng):
    return np.linspace(-1.7, 1.7, 200), 0.8 * p.arma(rng, 200, [0.6], noise=p.normal), {}


def an_index(rng):
    return *(0.8 * p.arma(rng, (2, 200), [0.6], noise=p.normal)), {}


def sites(rng):
    coords = rng.random((200, 2))
    return *p.at_sites(rng, coords, 2, p.exponential, 0.1).T, {"coords": coords}


def counts(rng, x, noise):
    mean = np.exp(1 + 0.5 * noise) * rng.gamma(2, 0.5, len(x))
    return sm.NegativeBinomial(rng.poisson(mean), x).fit(disp=False, maxiter=200)


MODELS = {
    "median": lambda rng, x, noise: sm.QuantReg(noise, x).fit(0.5),
    "quantile 0.9 of skewed noise": lambda rng, x, noise: sm.QuantReg(np.exp(noise / 2), x).fit(0.9),
    "negative binomial": counts,
    "probit": lambda rng, x, noise: sm.Probit(1 * (noise + p.normal(rng, len(x)) > 0.5), x).fit(disp=False),
    "Huber, t(3) noise": lambda rng, x, noise: sm.RLM(noise + rng.standard_t(3, len(x)), x).fit(),
}


def levels():
    header("Models that statsmodels fitted", "model and rows", "fieldstrap", "power at 2.8", "the model's own errors")
    for name, fitted in MODELS.items():
        for rows in (a_trend, an_index, sites):

            def trial(rng):
                x, noise, dependence = rows(rng)
                with warnings.catch_warnings():
                    warnings.simplefilter("ignore")
                    model = fitted(rng, sm.add_constant(x), noise)
                    fit = fs.robust_errors(model, **dependence, **RUN)
                    return fit.estimate[1], np.ptp(fit.confidence_interval(), axis=0)[1] / 2, model.pvalues[1]

            case = f"{name}; {rows.__name__.replace('_', ' ')}"
            slopes, halves, own = simulate(case, trial, 1000).T
            row(case, np.mean(np.abs([slopes, slopes + 2.8 * slopes.std()]) > halves, axis=1), np.mean(own < 0.05))


if __name__ == "__main__":
    main(__doc__, levels)

"""The result of one regression."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from ..._data import Labels, Sample
from ..._dependence.design import INTERCEPT, Contrasts
from ..._dependence.model import Fit, Inference
from ..._diagnostics import Diagnostic, warn
from ..._display import Summary, drawing
from ..._display.description import Description, listed
from ..._display.numbers import ALPHA, with_unit
from ..._extras import require
from ..._inference.prediction import Prediction
from ..._types import Axes, Data, DataFrame, FloatArray
from ..arguments import Arguments
from ..estimators.family import LINKS
from ..estimators.instruments import instrumented_terms
from .coefficients import Coefficients, Contrast, covariance_of, fields_of
from .contrasts import ContrastLike, read_contrasts, read_hypotheses
from .described import errors_in_words, fit_in_words
from .efficiency import possible_gain
from .first_stage import FirstStage, first_stages, weak_diagnostics, weak_term
from .joint import counted_pvalue, decorrelated, hotelling_pvalue, joint_pvalue, suits_hotelling
from .levels import draw_levels, levels_in
from .new_rows import RowReader
from .predict import predict
from .refit import Refit
from .tables import explained_share, kind_of_errors

#: A summary names up to so many significant terms, and counts more.
_MOST_TERMS_NAMED = 5
_NOTABLE_GAIN = 0.5
_SCALES = {"logit": "log odds", "log": "log mean"}


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Regression(Coefficients[FloatArray]):
    """A regression with errors that allow for dependence, from `regress` or `robust_errors`.

    Every NumPy array over the terms also takes a name, as in `pvalue["rain"]`. It keeps a copy of its data, for
    `contrast`, `joint_pvalue` and `predict`.

    Attributes
    ----------
    terms : tuple of str
        The name of each coefficient, with the intercept first.
    estimate : ndarray
        The coefficients, on the scale of the link.
    standard_error : ndarray
        It allows for dependence and for an unequal spread.
    pvalue : ndarray
        For the null that each coefficient is 0.
    covariance : ndarray
        That of the coefficients. Its diagonal is `standard_error` squared.
    degrees_of_freedom : ndarray
        Those of the t reference distribution of each coefficient over its standard error.
    ordinary_standard_error : ndarray
        What least squares would report, which assumes independent errors of one spread; or the model's own, under a
        family or a fitted correlation.
    family : str
        Under "binomial" or "poisson", `to_frame` also holds each coefficient's odds ratio or rate ratio.
    residuals : ndarray
        The outcome less its fitted mean. In the shape and the order of y, with NaN in the rows that were left out.
    n_observations, n_dropped : int
        The rows that were used, and those that were left out.
    dropped_terms : tuple of str
        Those of a formula that the absorbed effects, the season or its other terms determine.
    uncorrected_covariance : ndarray or None
        Over space, Conley's estimate at the same bandwidth. It is too small.

    Examples
    --------
    {some sites}
    >>> fit = fs.regress(maps[:, 0] + maps[:, 2], {"rain": maps[:, 0], "warmth": maps[:, 1]}, coords=coords, rng=0)
    >>> print(fit.terms, f"{fit.estimate['rain']:.2f}", fit.joint_pvalue(["rain", "warmth"]) < 0.05)
    ('Intercept', 'rain', 'warmth') 0.93 True
    """

    residuals: FloatArray
    n_dropped: int
    dropped_terms: tuple[str, ...] = ()
    uncorrected_covariance: FloatArray | None
    #: What dependence was allowed for, and which effects were absorbed.
    _dependence: str
    _absorbed: tuple[str, ...]
    #: Results that earlier releases stored lack these.
    _refit: Refit | None = None
    _reader: RowReader | None = None
    _first_stages: tuple[FirstStage, ...] = ()

    @property
    def r_squared(self) -> float:
        """One less the residuals' share of the variance of y, under any weights. Absorbed effects count as fitted.

        For other families it is Efron's, on the scale of y. Without a level, it is of y's mean square. It is NaN for a
        model that was fitted elsewhere, which has its own.
        """
        return np.nan if self._refit is None else explained_share(self._refit, self.residuals)

    @property
    def first_stage(self) -> DataFrame | None:
        """With instruments, a pandas table of their strength, with a row for each instrumented term.

        Its `f_statistic` and `pvalue` allow for the same dependence as the errors do. Under an F of 23.1 they are weak.
        `partial_r_squared` is the share of the term's variance, beyond the other terms', that they explain.
        """
        if not self._first_stages:
            return None
        frame: DataFrame = require("pandas", "first_stage").DataFrame(self._first_stages).set_index("term")
        return frame

    def _diagnostics_of_findings(self) -> list[Diagnostic]:
        return weak_diagnostics(self._first_stages)

    def contrast(self, c: ContrastLike) -> Contrast[Any]:
        """Estimate a linear combination of the coefficients, with the error that it would have as a coefficient itself.

        Parameters
        ----------
        c : str, mapping, array-like, or a sequence of them
            Text such as "warmth - rain" or "(a + b) / 2"; a mapping of terms to weights; a weight for each term; or a
            matrix with a row for each combination. "a = 1" stands for "a - 1".

        Returns
        -------
        Contrast
            One combination gives numbers, and several give arrays.

        Raises
        ------
        ValueError
            If a term is unknown, or the text is not linear in the terms.
        """
        return self._of_contrasts(read_contrasts(c, self.terms))

    def _of_contrasts(self, contrasts: Contrasts) -> Contrast[Any]:
        refit = self._kept()
        fit = refit.fit().combined(contrasts)
        inference = refit.dependence.infer(fit, refit.replay.run())
        # What was said of the data is not said again.
        warn(each for each in inference.diagnostics if any(repr(name) in each.message for name in fit.terms))
        return Contrast(
            _statistic="Contrasts",
            family=self.family,
            _of_fit=self._description(),
            _diagnostics=(*inference.diagnostics, *weak_diagnostics(self._first_stages)),
            _noise_table=inference.noise if len(fit.terms) == 1 else None,
            **fields_of(fit, inference, self._labels, self.seed, self._weak),
        )

    def predict(self, X: Data = None, *, offset: Data = None) -> Prediction:
        """Estimate the mean of y with its band, at the data's rows or at new ones.

        Parameters
        ----------
        X : table, mapping or array-like, optional
            Like the `X` of the fit. A formula's transforms and categories are those of the data. It also needs a column
            for each absorbed factor, and for a season an index of dates.
        offset : float or array-like, optional
            Without `X`, the fit's own. New rows need one, unless `X` has the column that it was named for. 0 gives
            rates per unit of exposure.

        Returns
        -------
        Prediction
            On the scale of y. Rows with gaps get NaN.

        Raises
        ------
        ValueError
            If a column is missing, a category is new, or a term such as `x - x.mean()` would change with the rows.
        """
        refit = self._kept()
        assert self._reader is not None
        return replace(predict(refit, self._reader, X, offset), _of_fit=self._description())

    def joint_pvalue(self, terms: ContrastLike) -> float:
        """Test the null that some coefficients, or contrasts of them, are all 0.

        Parameters
        ----------
        terms : str, int, contrast, or a sequence of them
            Names, positions, or what `contrast` takes. The name of a category or an interaction stands for its levels.
            Whole numbers are positions, so a lone row of weights goes in a list, as in `[[0, 1, -1]]`.

        Returns
        -------
        float
            The p-value. Over space or in clusters it is Hotelling's, or for many terms that of their mean square.

        Raises
        ------
        ValueError
            If a term is unknown.
        """
        contrasts = read_hypotheses(terms, self.terms)
        numbers = contrasts.term_numbers()
        pivots = self._pivots()
        if numbers is not None and len(numbers) == 1:
            return float(self.pvalue[numbers[0]])
        if len(contrasts.names) == 1 and self._weak is not None:
            return float(np.ravel(self._of_contrasts(contrasts).pvalue)[0])
        is_direct = numbers is not None and self._is_over_space() and suits_hotelling(self.degrees_of_freedom[numbers])
        if numbers is None or (self._refit is not None and not is_direct):
            refit = self._kept()
            tested = decorrelated(refit.fit(), contrasts, refit.dependence)
            return joint_pvalue(tested, refit.dependence.infer(tested, refit.replay.run()))
        errors = self.standard_error[numbers]
        correlation = self.covariance[np.ix_(numbers, numbers)] / np.outer(errors, errors)
        t_statistics = self.estimate[numbers] / errors
        if pivots is not None:
            return counted_pvalue(t_statistics, correlation, pivots[:, numbers])
        return hotelling_pvalue(t_statistics, correlation, self.degrees_of_freedom[numbers])

    def plot(self, ax: Axes | None = None, *, along: str | None = None) -> Axes:
        """Draw the coefficients with their intervals. It needs matplotlib.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw; by default, on a new figure.
        along : str, optional
            A factor whose levels are numbers, such as the years since an event. Its coefficients are drawn against
            those, with a band that holds for all at once.

        Returns
        -------
        matplotlib.axes.Axes
            The axes that were drawn on.
        """
        if along is None:
            return super().plot(ax)
        levels = levels_in(self.terms, along)
        if len(set(levels.values())) != len(levels) or not levels:
            raise ValueError(
                f"along must name a factor with one term for each numbered level; the terms are {list(self.terms)}"
            )
        own = self.contrast([{term: 1} for term in levels])
        named = re.search(r"reatment\((?:\w+\s*=\s*)?(-?[\d.]+)\)", next(iter(levels)))
        references = {*levels_in(self.dropped_terms, along).values(), *([float(named[1])] if named else [])}
        joint = drawing.Band(own.estimate, *own.confidence_interval(simultaneous=True))
        ax = ax or require("matplotlib.pyplot", "plot()").subplots(layout="compressed")[1]
        draw_levels(ax, list(levels.values()), sorted(references - {*levels.values()}), own._band(), joint)
        drawing.annotate(ax, self._title, along, "coefficient")
        return ax

    def _kept(self) -> Refit:
        if self._refit is None:
            raise ValueError("this result was stored by a release that did not keep its data; call regress again")
        return self._refit

    def _slopes(self) -> list[int]:
        """The numbers of all terms but the intercept."""
        return [at for at in self._of_predictor() if self.terms[at].split(":")[-1] not in (INTERCEPT, "const")]

    def _of_predictor(self) -> list[int]:
        """The numbers of all terms but a dispersion."""
        given = self._refit and self._refit.given
        return sorted(given.places) if given and given.places else list(range(len(self.terms)))

    def _ratios(self) -> Mapping[str, Any]:
        has_ratio = np.isin(np.arange(len(self.terms)), self._of_predictor())
        return {name: np.where(has_ratio, ratios, np.nan) for name, ratios in super()._ratios().items()}

    def _answer(self) -> str:
        outcome = self._labels.name or "y"
        slopes = self._slopes()
        if self._refit and self._refit.given and not self._refit.given.places:
            return "The estimates, with 95% intervals:"
        if len(slopes) > 1:
            clear = [self.terms[number] for number in slopes if self.pvalue[number] <= ALPHA]
            if 0 < len(clear) <= _MOST_TERMS_NAMED:
                return f"{outcome} is significantly associated with {', '.join(clear)}, at 5%."
            return f"Of the {len(slopes)} terms for {outcome}, {len(clear) or 'none'} can be told from 0 at 5%."
        value, precision = self._in_words(slopes[0] if slopes else 0)
        unit = self._labels.units
        if self.family != "gaussian":
            scale = (
                _SCALES.get(self._link(), "linear predictor") if self._link() != "identity" else f"{self.family} fit"
            )
            if not slopes:
                return f"The {scale} of {outcome} is {value} ({precision})."
            slope = f"The slope of the {scale} of {outcome} on {self.terms[slopes[0]]}"
            return f"{slope} is {value} ({precision}).{self._ratio_in_words(slopes[0])}"
        if not slopes:
            return f"The mean of {outcome} is {with_unit(value, unit)} ({precision})."
        per_unit = f" {unit} per unit" if unit else ""
        return f"The slope of {outcome} on {self.terms[slopes[0]]} is {value}{per_unit} ({precision})."

    @cached_property
    def _possible_gain(self) -> float | None:
        """It takes another fit, so it waits until a summary is asked for."""
        return None if self._refit is None else possible_gain(self._refit, self.standard_error, self.degrees_of_freedom)

    def _link(self) -> str:
        return LINKS[self.family] if self._refit is None else self._refit.family.link

    def _instruments_in_words(self) -> str:
        strengths = ", ".join(f"{each.term} has F = {each.f_statistic:.3g}" for each in self._first_stages)
        words = f"{self._first_stages[0].n_instruments}; in the first stage, {strengths}"
        if self._weak is None:
            return words
        bounds = self._weak.bounds(0.95)
        if bounds is None:
            return (
                f"{words}. That is weak, and they disagree: Anderson and Rubin's test rejects the estimate "
                "itself, so only the p-value is theirs"
            )
        has_gap = bool(bounds[0] < 0 < bounds[1] and self.pvalue[self.terms.index(self._weak.term)] <= ALPHA)
        return (
            f"{words}. That is weak, so its interval and p-value are Anderson and Rubin's"
            + has_gap * ". The slopes that they keep lie on both sides of 0, and not at it"
        )

    def _summary(self) -> Summary:
        facts = {"rows": f"{self.n_observations:,} used, {self.n_dropped:,} dropped"}
        if self.family != "gaussian":
            has_offset = self._refit is not None and self._refit.family.offset is not None
            facts["family"] = self.family
            if self._link() not in ("identity", "own"):
                facts["family"] += f", with a {self._link()} link" + " and an offset" * has_offset
        if self._absorbed:
            facts["absorbed"] = ", ".join(self._absorbed)
        if self.dropped_terms:
            facts["dropped"] = f"{', '.join(self.dropped_terms)}, as redundant"
        if self._first_stages:
            facts["instruments"] = self._instruments_in_words()
        facts["dependence"] = self._dependence
        facts |= self._facts
        if self._possible_gain is not None and self._possible_gain <= _NOTABLE_GAIN:
            facts["narrower"] = f"estimator='gls' would give intervals {self._possible_gain:.2f} times as wide"
        return Summary(self._answer(), facts | self._closing_facts(), shows_table=True)

    def _drawn(self) -> list[int]:
        # The intercept's scale would hide the slopes.
        return self._slopes() or [0]

    def _description(self) -> Description:
        terms = [self.terms[number] for number in self._slopes()] or ["a constant"]
        fitted = fit_in_words(self._refit, self._labels.name or "y", terms, self.n_observations, self._absorbed)
        if self._first_stages:
            strengths = listed([f"{each.f_statistic:.3g} for {each.term}" for each in self._first_stages])
            fitted.append(f"the first stage's effective F is {strengths} (Montiel Olea and Pflueger, 2013)")
        if self._weak is not None:
            fitted.append(
                f"that is weak, so {self._weak.term} has Anderson and Rubin's (1949) test in place of Student's"
            )
        errors = errors_in_words(self.method, self._dependence, dict(self._facts), self._refit)
        return Description([*fitted, *errors.sentences, *self._noted()], errors.section)

    # The plug-in format of maketables.

    @property
    def __maketables_coef_table__(self) -> DataFrame:
        table = self.to_frame().rename_axis("Coefficient")
        names = {"estimate": "b", "standard_error": "se", "pvalue": "p", "low": "ci95l", "high": "ci95u"}
        table = table.rename(columns=names | {"degrees_of_freedom": "df"})
        return table.assign(t=table.b / table.se)

    def __maketables_stat__(self, key: str) -> object:
        return {"N": self.n_observations, "r2": self.r_squared, "se_type": kind_of_errors(self._refit)}.get(key)

    @property
    def __maketables_depvar__(self) -> str:
        return self._labels.name or "y"

    @property
    def __maketables_fixef_string__(self) -> str | None:
        return "+".join(self._absorbed) or None


def regression_of(
    y: Sample,
    dated: Labels,
    refit: Refit,
    fit: Fit,
    inference: Inference,
    residuals: FloatArray,
    arguments: Arguments | None = None,
) -> Regression:
    """`dated` are the labels of y with the dates that its rows were given, and `residuals` are on its own scale."""
    design, uncorrected = refit.design, inference.uncorrected_error
    stages = first_stages(refit) if instrumented_terms(design) else ()
    return Regression(
        **fields_of(fit, inference, y.labels, refit.replay.seed, weak_term(refit, fit, inference, stages)),
        residuals=design.on_given_rows(residuals).reshape(y.shape),
        family=refit.family.name,
        n_dropped=design.n_given - len(design.rows),
        uncorrected_covariance=None if uncorrected is None else covariance_of(uncorrected, inference.correlation),
        dropped_terms=design.dropped_terms,
        _statistic="Regression",
        _dependence=inference.description,
        _absorbed=tuple(effect.name for effect in design.effects),
        _refit=refit,
        _reader=RowReader(
            formula=arguments.formula if arguments else None,
            place_names=arguments.place_names if arguments else (),
            offset_name=arguments.offset_name if arguments else None,
            shape=y.shape,
            labels=y.labels,
            time=dated,
        ),
        _first_stages=stages,
    )

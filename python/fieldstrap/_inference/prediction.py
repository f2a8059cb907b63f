"""A fitted mean, with its band."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .. import _checks as checks
from .._data import Labels
from .._display import Result, Summary, drawing
from .._display.description import Description
from .._display.maps import Colours, draw_map
from .._types import Array, Axes, FloatArray
from .intervals import ConfidenceInterval
from .pvalues import student_pvalues


def _mean_of(predictor: FloatArray, link: str) -> FloatArray:
    with np.errstate(over="ignore"):
        return np.exp(predictor) if link == "log" else 1 / (1 + np.exp(-predictor))


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Prediction(Result):
    """The fitted mean at some rows. Its band is for that mean, and does not hold the scatter of single values.

    Attributes
    ----------
    estimate, standard_error : ndarray
        One entry for each row, in their order. A row that lacks a regressor has NaN.
    degrees_of_freedom : ndarray
        Those of the t reference distribution of each estimate over its standard error. Under a logistic or Poisson
        regression that holds on the link's scale, where the band and the p-value are formed.

    Examples
    --------
    {some sites}
    >>> fit = fs.regress(maps[:, 0] + maps[:, 2] > 0, {"rain": maps[:, 0]}, coords=coords, family="binomial", rng=0)
    >>> print(fit.predict({"rain": [-1, 0, 1]}).estimate.round(2))
    [0.09 0.39 0.81]
    """

    estimate: FloatArray
    standard_error: FloatArray
    degrees_of_freedom: FloatArray
    _labels: Labels
    #: The name and the values of the one variable that differs between the rows, which the plot goes by.
    _varied: tuple[str, Array] | None = None
    #: Under a link: the same on its scale, and its name.
    _linear: Prediction | None = None
    _link: str = "identity"
    #: Stored results may lack it.
    _of_fit: Description | None = None

    def _through(self, link: str) -> Prediction:
        """On the outcome's scale, with its standard error by the delta method."""
        if link == "identity":
            return self
        mean = _mean_of(self.estimate, link)
        slope = mean if link == "log" else mean * _mean_of(-self.estimate, link)
        return replace(self, estimate=mean, standard_error=slope * self.standard_error, _linear=self, _link=link)

    @property
    def pvalue(self) -> FloatArray:
        """For each row, the p-value for the null that its mean is 0; under a link, that the mean's link is."""
        if self._linear is not None:
            return self._linear.pvalue
        with np.errstate(divide="ignore", invalid="ignore"):
            t_statistics = np.where(self.estimate == 0, 0, self.estimate / self.standard_error)
        return student_pvalues(t_statistics, self.degrees_of_freedom)

    def confidence_interval(self, confidence_level: float = 0.95) -> ConfidenceInterval[FloatArray]:
        """Give the band. Its level holds for each row, and not for all at once.

        Parameters
        ----------
        {level}

        Returns
        -------
        ConfidenceInterval
            Each end has an entry for each row.
        """
        from scipy import special

        if self._linear is not None:
            low, high = self._linear.confidence_interval(confidence_level)
            return ConfidenceInterval(_mean_of(low, self._link), _mean_of(high, self._link))
        tail = (1 - checks.probability("confidence_level", confidence_level)) / 2
        half_width = -special.stdtrit(self.degrees_of_freedom, tail) * self.standard_error
        return ConfidenceInterval(self.estimate - half_width, self.estimate + half_width)

    def _band(self) -> drawing.Band:
        return drawing.Band(self.estimate, *self.confidence_interval())

    def _index(self) -> Mapping[str, Array]:
        return self._labels.index_columns(self.estimate.shape)

    def _columns(self) -> Mapping[str, Any]:
        band = self._band()
        return {
            "estimate": self.estimate,
            "standard_error": self.standard_error,
            "degrees_of_freedom": self.degrees_of_freedom,
            "low": band.low,
            "high": band.high,
        }

    def _summary(self) -> Summary:
        answer = f"{self._labels.title('The fitted mean')}, with 95% intervals:"
        return Summary(answer, {"intervals": "for the mean at each row, and not for single values"}, shows_table=True)

    def _draw(self, ax: Axes) -> None:
        title = self._labels.title("Fitted mean")
        name = drawing.named(self._labels.name, self._labels.units)
        if self.estimate.ndim == 2:
            draw_map(ax, self.estimate, self._labels, title=title, legend=name, colours=Colours())
            return
        is_line = self.estimate.ndim == 1
        rows = self._labels.positions(0, len(self.estimate)) if is_line else np.arange(self.estimate.size)
        along = self._labels.dim(0, "row") if is_line else "cell"
        if self._varied is not None and is_line and not self._labels.read(0).is_time:
            along, rows = self._varied
        order = np.argsort(rows) if rows.dtype.kind in "iufM" else np.arange(len(rows))
        drawing.intervals(ax, rows[order], drawing.Band(*map(np.ravel, self._band())).taken(order), "95% interval")
        drawing.annotate(ax, title, along, name)
        drawing.legend(ax)

    def _description(self) -> Description:
        fitted = self._of_fit or Description(["a model was fitted"], "Contrasts and predictions")
        own = f"we predicted the mean at {self.estimate.size:,} rows. The intervals are of that, not of single values"
        return Description([*fitted.sentences, own], fitted.section)


@dataclass(frozen=True, kw_only=True, eq=False)
class Directions:
    """Estimates whose errors are known, and of which each row's fitted mean is a combination."""

    standard_error: FloatArray
    correlation: FloatArray
    degrees_of_freedom: FloatArray

    def errors_of(self, loadings: FloatArray, added_error: FloatArray | float = 0.0) -> tuple[FloatArray, FloatArray]:
        """The standard error and the degrees of freedom of each row's combination, plus an independent error.

        The directions' variances rest on the same residuals, and so err together. Their reciprocal degrees of freedom
        are therefore averaged, where Satterthwaite's rule would add the degrees of freedom up.
        """
        parts = loadings * self.standard_error
        unit = np.maximum(np.abs(parts).max(axis=1, initial=0), added_error).clip(np.finfo(np.float64).tiny)
        parts = parts / unit[:, None]
        variance = np.einsum("ra,ra->r", parts @ self.correlation, parts).clip(0) + (added_error / unit) ** 2
        # A row that loads on no direction takes them all alike.
        shares = parts**2 + 1e-12
        degrees_of_freedom = shares.sum(axis=1) / (shares @ (1 / self.degrees_of_freedom))
        return unit * np.sqrt(variance), degrees_of_freedom


def correlation_in(covariance: FloatArray) -> FloatArray:
    errors = np.sqrt(np.diag(covariance))
    return np.asarray((covariance + covariance.T) / 2 / np.outer(errors, errors))


def correlation_of_scores(scores: FloatArray) -> FloatArray:
    """`scores` has a row for each estimate."""
    units = scores / np.linalg.norm(scores, axis=1, keepdims=True)
    return np.asarray(units @ units.T)

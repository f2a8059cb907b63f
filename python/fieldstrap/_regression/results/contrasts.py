"""Linear combinations of a regression's terms, read from text, mappings or numbers."""

import ast
import itertools
import re
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from ... import _checks as checks
from ..._dependence.design import Contrasts
from ..._extras import is_a
from ..._types import Data, FloatArray

#: Text, a mapping of terms to weights, a weight for each term, or a sequence of those.
type ContrastLike = Data

#: What is left of a weight, relative to the largest, when it is only rounding.
_ONLY_ROUNDING = 1e-10
_MOST_FACTORS = 3
_TOKEN = re.compile(r"\w+|\S")


class _Row(NamedTuple):
    name: str
    #: A weight for each term, and then a constant.
    entries: FloatArray


def _is_level_of(name: str, term: str) -> bool:
    """Whether the term is a dummy of this category or interaction, as "x:C(soil)[T.2]" is of "soil:x"."""

    def factors(text: str) -> list[str]:
        return sorted(re.sub(r"^C\((\w+)(,.*)?\)$", r"\1", factor.strip()) for factor in text.split(":"))

    return "[" in term and factors(re.sub(r"\[(T\.)?[^\]]*\]+(?=:|$)", "", term)) == factors(name)


def _commuted(term: str) -> list[str]:
    """An interaction with its factors in each order."""
    factors = re.split(r":(?![^\[(]*[\])])", term)
    return [":".join(each) for each in itertools.permutations(factors)] if len(factors) <= _MOST_FACTORS else [term]


def _numbers_named(name: str, terms: Sequence[str]) -> list[int]:
    """The term of this name, as it is or in lower case; or else all the levels of this category."""
    exact = [number for number, term in enumerate(terms) if name == term]
    named = exact or [number for number, term in enumerate(terms) if name in (term.lower(), *_commuted(term))]
    return named or [number for number, term in enumerate(terms) if _is_level_of(name, term)]


def _with_placeholders(text: str, terms: Sequence[str]) -> str:
    """With `_0` for the first term and so on, since a term's name may hold any sign. Spaces in it do not count."""
    spellings = {name: number for number, term in enumerate(terms) for name in (term.lower(), *_commuted(term))}
    spellings |= {term: number for number, term in enumerate(terms)}
    # A column whose name is a number is meant only in backticks.
    names = sorted((name for name in spellings if name.strip()), key=len, reverse=True)
    patterns = []
    for name in names:
        spaced = r"\s*".join(map(re.escape, _TOKEN.findall(name)))
        plain = "" if re.fullmatch(r"[\d.]+", name) else rf"|(?<![\w.]){spaced}(?![\w\[(])"
        patterns.append(f"(`{spaced}`{plain})")
    return re.sub("|".join(patterns), lambda found: f" _{spellings[names[(found.lastindex or 1) - 1]]} ", text)


def _linear_form(node: ast.expr, n_terms: int) -> FloatArray:
    """A weight for each term, and then a constant. Nothing is executed."""
    if isinstance(node, ast.Constant) and type(node.value) in (int, float):
        return np.append(np.zeros(n_terms), checks.real("a contrast's weight", node.value))
    if isinstance(node, ast.Name):
        if not (re.fullmatch(r"_\d+", node.id) and int(node.id[1:]) < n_terms):
            raise ValueError(f"names {node.id!r}, which is no term")
        return np.eye(1, n_terms + 1, int(node.id[1:])).ravel()
    if isinstance(node, ast.UnaryOp) and isinstance(node.op, ast.UAdd | ast.USub):
        return _linear_form(node.operand, n_terms) * (-1 if isinstance(node.op, ast.USub) else 1)
    if not isinstance(node, ast.BinOp):
        raise ValueError("holds something that is no term or number")
    left, right = _linear_form(node.left, n_terms), _linear_form(node.right, n_terms)
    if isinstance(node.op, ast.Add | ast.Sub):
        return left - right if isinstance(node.op, ast.Sub) else left + right
    if isinstance(node.op, ast.Mult) and not (left[:-1].any() and right[:-1].any()):
        return np.asarray(left * right[-1] if left[:-1].any() else right * left[-1])
    if isinstance(node.op, ast.Div) and right[-1] and not right[:-1].any():
        return np.asarray(left / right[-1])
    raise ValueError("is not linear in the terms")


def _rows_of_text(text: str, terms: Sequence[str]) -> list[_Row]:
    """Commas part several contrasts, and "a = b" stands for "a - b". "a = b = 0" is "a = 0, b = 0"."""
    parts = []
    for equation in _with_placeholders(text, terms).split(","):
        *sides, last = re.split("==?", equation)
        parts += [f"{side}={last}" for side in sides] or [last]
    rows = []
    for part in parts:
        try:
            left, *right = (ast.parse(side.strip(), mode="eval").body for side in re.split("==?", part, maxsplit=1))
            entries = _linear_form(left, len(terms)) - sum(_linear_form(side, len(terms)) for side in right)
        except (SyntaxError, RecursionError, ValueError) as error:
            fault = error if type(error) is ValueError else "cannot be read as a sum, such as 'a - 2*b'"
            raise ValueError(f"the contrast {checks.shown(text)} {fault}; the terms are {list(terms)}") from None
        rows.append(_Row(text.strip() if len(parts) == 1 and not right else _name_of(entries, terms), entries))
    return rows


def _name_of(entries: FloatArray, terms: Sequence[str]) -> str:
    parts = []
    for weight, term in zip(entries, [*terms, ""], strict=True):
        if weight:
            size = "" if abs(weight) == 1 and term else f"{abs(weight):.4g} "
            parts.append(f"{'-' if weight < 0 else '+'} {size}{term}".strip())
    name = " ".join(parts)
    return name[2:] if name.startswith("+") else "-" + name[2:]


def _row_of_mapping(weights: Mapping[Any, Any], terms: Sequence[str]) -> _Row:
    entries = np.zeros(len(terms) + 1)
    for name, weight in weights.items():
        numbers = _numbers_named(str(name), terms)
        if len(numbers) != 1:
            raise ValueError(f"the contrast names {name!r}, and the regression has {list(terms)}")
        entries[numbers] += checks.real(f"the weight of {name!r}", weight)
    return _Row(_name_of(entries, terms), entries)


def _row_of_numbers(weights: Sequence[Any], terms: Sequence[str]) -> _Row:
    if len(weights) != len(terms):
        raise ValueError(f"a contrast needs a weight for each of {list(terms)}, and has {len(weights)}")
    entries = np.array([*(checks.real("a contrast's weight", weight) for weight in weights), 0.0])
    return _Row(_name_of(entries, terms), entries)


def _is_one(given: ContrastLike) -> bool:
    if isinstance(given, str | Mapping) or is_a(given, "pandas", "Series"):
        return True
    return (
        checks.is_sequence(given)
        and len(given) > 0
        and all(np.isscalar(each) and not isinstance(each, str) for each in given)
    )


def _rows_of(given: ContrastLike, terms: Sequence[str]) -> list[_Row]:
    if isinstance(given, str):
        return _rows_of_text(given, terms)
    if is_a(given, "pandas", "DataFrame"):
        return [row for _, weights in given.iterrows() for row in _rows_of(weights, terms)]
    if is_a(given, "pandas", "Series"):
        given = given.to_list() if is_a(given.index, "pandas", "RangeIndex") else given.to_dict()
    if isinstance(given, Mapping):
        return [_row_of_mapping(given, terms)]
    if _is_one(given):
        return [_row_of_numbers(given, terms)]
    if not checks.is_sequence(given):
        raise TypeError(f"a contrast is text, a mapping of terms to weights, or a matrix; not {checks.shown(given)}")
    return [row for each in given for row in _rows_of(each, terms)]


def _gathered(rows: Sequence[_Row], *, is_single: bool = False) -> Contrasts:
    if not rows:
        raise ValueError("terms is empty; name at least one")
    entries = np.array([row.entries for row in rows])
    if not entries[:, :-1].any(axis=1).all():
        raise ValueError("a contrast must give some term a weight other than 0")
    names = tuple(row.name for row in rows)
    return Contrasts(names=names, weights=entries[:, :-1], shifts=entries[:, -1], is_single=is_single)


def read_contrasts(given: ContrastLike, terms: Sequence[str]) -> Contrasts:
    given = np.asarray(given) if isinstance(given, np.ndarray) else given
    rows = _rows_of(given, terms)
    return _gathered(rows, is_single=_is_one(given) and len(rows) == 1)


def read_hypotheses(given: ContrastLike, terms: Sequence[str]) -> Contrasts:
    """As `read_contrasts`, but whole numbers are positions of terms, and a category stands for all its levels."""
    items = checks.listed(np.asarray(given) if isinstance(given, np.ndarray) else given)
    if any(isinstance(each, float | np.floating) for each in items) and len(items) == len(terms) > 1:
        items = [items]
    rows = []
    for item in items:
        if isinstance(item, str):
            numbers = _numbers_named(item, terms)
            if not numbers and re.fullmatch(r"[\w.]*", item):
                raise ValueError(f"terms names {item!r}, and the regression has {list(terms)}")
        elif np.isscalar(item) or item is None:
            if not -len(terms) <= checks.signed("terms", item) < len(terms):
                raise ValueError(f"terms names {item!r}, and the regression has {list(terms)}")
            numbers = [checks.signed("terms", item) % len(terms)]
        else:
            numbers = []
        named = [_Row(terms[number], np.eye(1, len(terms) + 1, number)[0]) for number in numbers]
        rows += named or _rows_of(item, terms)
    return _gathered(_independent(rows))


def _independent(rows: Sequence[_Row]) -> list[_Row]:
    """Without the rows that follow from earlier ones."""
    kept: list[_Row] = []
    for row in rows:
        if kept:
            earlier = np.array([each.entries for each in kept])
            mixture = np.linalg.lstsq(earlier[:, :-1].T, row.entries[:-1], rcond=None)[0]
            rest = np.abs(row.entries - mixture @ earlier) / np.abs(row.entries).max(initial=1e-300)
            if rest[:-1].max() <= _ONLY_ROUNDING < rest[-1]:
                raise ValueError(f"the contrast {row.name!r} cannot be 0 if those before it are")
            if rest.max() <= _ONLY_ROUNDING:
                continue
        kept.append(row)
    return kept

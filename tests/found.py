"""Every method and every statistic, found from the package, with each of their named settings."""

import dataclasses
import inspect
import typing

import numpy as np

import fieldstrap as fs
from fieldstrap._bootstrap.methods import Method


def psi(*omega):
    return np.cos(omega[-1])


def density(level, *omega):
    return level


def _words(hint):
    if isinstance(hint, typing.TypeAliasType):
        return _words(hint.__value__)
    if typing.get_origin(hint) is typing.Literal:
        return list(typing.get_args(hint))
    return [True, False] if hint is bool else [word for part in typing.get_args(hint) for word in _words(part)]


def _variants(kind, shape):
    """The default settings, and each other word or flag that one field allows."""
    examples = {
        "coords": np.random.default_rng(0).uniform(0, 9, (shape[0], 2)),
        "q": [0.2, 0.5],
        "lags": [(1,) + (0,) * (len(shape) - 1)],
        "order": 1,
        "psi": psi,
        "frequencies": [(0.5,) * len(shape)],
        "density": density,
        "start": 1.0,
    }
    fields, hints = dataclasses.fields(kind), typing.get_type_hints(kind)
    usual = kind(
        **{
            field.name: examples[field.name]
            for field in fields
            if field.default is dataclasses.MISSING or field.name == "coords"
        }
    )
    # "year" needs dates, and has tests of its own.
    changes = [
        {field.name: word}
        for field in fields
        for word in _words(hints[field.name])
        if word not in (field.default, "year")
    ]
    return [usual, *(dataclasses.replace(usual, **change) for change in changes)]


METHOD_KINDS = [kind for kind in Method._kinds if not inspect.isabstract(kind)]
STATISTIC_KINDS = [getattr(fs.stats, name) for name in fs.stats.__all__]


def methods(shape):
    return [method for kind in METHOD_KINDS for method in _variants(kind, shape)]


def statistics(shape):
    return [_variants(kind, shape)[0] for kind in STATISTIC_KINDS]


def name(found):
    return repr(found) if isinstance(found, Method) else type(found).__name__

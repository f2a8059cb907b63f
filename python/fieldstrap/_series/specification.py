"""What a call tells the driver about its test."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any, ClassVar

from .._diagnostics import Subject
from .._types import PerSeries


@dataclass(frozen=True)
class Specification[F](ABC):
    """The settings of a test, with the fields of its `Settings` in the core. `F` is the record of its findings."""

    #: The name under which `rust/series/mod.rs` knows the test.
    core_name: ClassVar[str]
    #: The steps that each series must span.
    fewest_values: ClassVar[int] = 10
    may_be_constant: ClassVar[bool] = False
    #: Whether it draws its own replicates, as its findings depend on them. They then cannot be shared out, or kept.
    draws_itself: ClassVar[bool] = False
    #: Whether it resamples an index in place of the series. It holds a number for each replicate and series of a piece.
    resamples_a_column: ClassVar[bool] = False
    #: What the checks of stationarity are of.
    subject: ClassVar[Subject] = Subject("the noise of y")

    @property
    def n_statistics(self) -> int:
        """How many it tests in each series."""
        return 1

    @property
    @abstractmethod
    def findings_type(self) -> type[F]:
        """A dataclass whose fields are findings of the test in the core, by name."""


def record_of(kind: Any, findings: Mapping[str, PerSeries]) -> Any:
    """The dataclass `kind`, filled from the core's named findings."""
    return kind(**{field.name: findings[field.name] for field in fields(kind)})

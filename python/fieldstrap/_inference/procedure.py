"""What a result's `method` holds."""

from abc import ABC, abstractmethod
from typing import ClassVar

from .._storable import Storable


class Procedure(Storable, ABC):
    """How an error or a p-value was found. Resampling methods are the ones that a user can choose."""

    #: Who published it, and its heading in `docs/methods.md`.
    _authors: ClassVar[str] = ""
    _section: ClassVar[str] = ""

    def _cited(self) -> str:
        return f"{self._phrase()} ({self._authors})"

    @abstractmethod
    def _phrase(self) -> str:
        """Its name and settings, for a summary."""

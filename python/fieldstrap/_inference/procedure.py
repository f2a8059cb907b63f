"""What a result's `method` holds."""

from abc import ABC, abstractmethod

from .._storable import Storable


class Procedure(Storable, ABC):
    """How an error or a p-value was found. Resampling methods are the ones that a user can choose."""

    @abstractmethod
    def _phrase(self) -> str:
        """Its name and settings, for a summary."""

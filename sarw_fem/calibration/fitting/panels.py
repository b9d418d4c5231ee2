"""What the panels of a fit's plot share."""

from collections.abc import Sequence
from typing import Any, Protocol

from ...materials.base import Material


class Fitted(Protocol):
    """What the plot needs of a Fit."""

    @property
    def model(self) -> str:
        """The name of the law."""

    @property
    def material(self) -> Material:
        """The fitted law."""

    @property
    def curves(self) -> tuple[Any, ...]:
        """The tests that it was fitted to."""

    @property
    def unit(self) -> str | None:
        """The unit of the stresses, if it is known."""


def label_of(quantity: str, fits: Sequence[Fitted]) -> str:
    """An axis label for a quantity, with the fits' unit of stress."""
    return f"{quantity}, {fits[0].unit}" if fits[0].unit else quantity

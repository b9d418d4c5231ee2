"""The faces that a *SURFACE lists."""

from collections import defaultdict
from collections.abc import Iterator
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from ..raw import SIDES, row_numbers
from .deck import Deck
from .elements import Run
from .keywords import Keyword
from .labels import key

# The two sides of a flat element, in Abaqus's words and in CalculiX's.
_WHOLE = ("SPOS", "SNEG", "SP", "SN")


class Surfaces:
    """The faces of a deck's elements. ``cells`` are the runs that make up the part."""

    def __init__(self, deck: Deck, cells: list[Run]) -> None:
        self._deck = deck
        self._cells = cells

    def faces(self, keyword: Keyword, instance: int) -> Iterator[NDArray]:
        """The labels of their corners, in arrays of faces of one shape."""
        by_side = defaultdict(list)
        for word, side, *_ in ([*row, ""] for row in keyword.rows()):
            by_side[key(side)].append(self._deck.names.members("ELSET", instance, word))
        for side, labels in by_side.items():
            for run, rows in self._deck.elements.find(np.concatenate(labels)):
                is_cell = any(run is each for each in self._cells)
                if run.type.dim == 2 and (side in _WHOLE or not (side or is_cell)):
                    yield run.nodes[rows, : len(SIDES[run.type.cell])]
                elif is_cell and side:
                    yield run.nodes[rows][:, _side(run, side)]
                elif is_cell:
                    for corners, is_free in zip(SIDES[run.type.cell], self._free[run.type.name]):
                        yield run.nodes[rows[is_free[rows]]][:, corners]

    @cached_property
    def _free(self) -> dict[str, list[NDArray]]:
        """Whether each element's side is shared with no other, for each side of each type."""
        sides = [run.nodes[:, np.resize(corners, 4)] for run in self._cells for corners in SIDES[run.type.cell]]
        # A triangle may be a quadrilateral that repeats any of its corners.
        distinct = np.sort(np.concatenate(sides), axis=1)
        distinct[:, 1:][np.diff(distinct, axis=1) == 0] = -1
        numbers = row_numbers(distinct)
        is_free = iter(np.split(np.bincount(numbers)[numbers] == 1, np.cumsum([len(side) for side in sides])))
        return {run.type.name: [next(is_free) for _ in SIDES[run.type.cell]] for run in self._cells}


def _side(run: Run, side: str) -> tuple[int, ...]:
    sides = SIDES[run.type.cell]
    if side[0] not in "SE" or side[1:] not in [str(number + 1) for number in range(len(sides))]:
        raise ValueError(f"a {run.type.name} has no face {side}")
    return sides[int(side[1:]) - 1]

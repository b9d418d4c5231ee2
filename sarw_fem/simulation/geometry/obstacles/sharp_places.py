"""The places at which an outline protrudes more sharply than facets of some width can follow."""

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from ... import tolerances
from .nearest import samples
from .outlines import Pieces
from .shapes import bluntness


class SharpPlaces:
    """The sharp places of one outline.

    It counts the turn within a short length, so a curve may be drawn as one arc or as many lines.

    ``stops`` makes both ends sharp too.
    """

    def __init__(self, pieces: Pieces, stops: bool, width: float) -> None:
        length = tolerances.EDGE_LENGTH * width
        ends = np.append(0, np.cumsum(pieces.length))
        turned = np.append(0, np.cumsum(np.maximum(-pieces.curvature, 0) * pieces.length))
        arcs = np.flatnonzero(-pieces.curvature * length > tolerances.GENTLE_TURN)
        owners, lengths = samples(pieces[arcs], int(pieces.length[arcs].sum() / length))
        middles = ends[arcs[owners]] + lengths
        turns = np.interp(middles + length / 2, ends, turned) - np.interp(middles - length / 2, ends, turned)
        z = pieces[arcs[owners]].point(lengths)
        if stops:
            z = np.append(z, [pieces.start[0], pieces[-1].point(pieces.length[-1])])
            turns = np.append(turns, [np.pi, np.pi])
        # A blunt place is lifted out of the plane, which keeps the distance continuous between unlike edges.
        heights = bluntness(turns) * tolerances.EDGE_REACH * width
        self._places = np.column_stack([z.real, z.imag, heights])[turns > tolerances.GENTLE_TURN]
        self._tree = KDTree(self._places)

    def __len__(self) -> int:
        return len(self._places)

    def distances(self, z: NDArray) -> tuple[NDArray, NDArray]:
        """The distances of the points z from the nearest sharp place, and their gradients."""
        points = np.nan_to_num(np.column_stack([z.real, z.imag, np.zeros(len(z))]))
        distances, nearest = self._tree.query(points)
        arms = points - self._places[nearest % len(self)]
        return distances, (arms[:, 0] + 1j * arms[:, 1]) / np.maximum(distances, np.finfo(float).tiny)

"""Finding the piece of an outline that is nearest to each of some points, however many pieces it has."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from .outlines import Pieces

# With no more pieces than this, all are tried. Otherwise: the longest few, and those round the nearest sample.
_FEW = 16
_LONGEST = 4
_NEIGHBOURS = np.arange(-3, 4)
_SAMPLES = 2000


class Found(NamedTuple):
    """The nearest piece to each point, and the point's foot on it."""

    piece: NDArray
    foot: NDArray
    """The length along it, which lies outside it for a point beyond its end."""


class NearestPiece:
    """The search among the pieces of one outline.

    ``endless`` lets a first or a last piece that is straight go on for ever.
    """

    def __init__(self, pieces: Pieces, endless: bool) -> None:
        self._pieces = pieces
        self._low = np.zeros(len(pieces))
        self._high = pieces.length.copy()
        if endless and not pieces.curvature[0]:
            self._low[0] = -np.inf
        if endless and not pieces.curvature[-1]:
            self._high[-1] = np.inf
        self._always = np.arange(len(pieces))
        self._tree = None
        self._owners, lengths = samples(pieces, _SAMPLES * (len(pieces) > _FEW))
        if len(pieces) > _FEW:
            self._always = np.append([0, len(pieces) - 1], np.argsort(pieces.length)[-_LONGEST:])
            z = pieces[self._owners].point(lengths)
            self._tree = KDTree(np.column_stack([z.real, z.imag]))

    def __call__(self, z: NDArray) -> Found:
        candidates = np.broadcast_to(self._always, (len(z), len(self._always)))
        if self._tree:
            _, sample = self._tree.query(np.nan_to_num(np.column_stack([z.real, z.imag])))
            near = (self._owners[sample % len(self._owners), None] + _NEIGHBOURS) % len(self._pieces)
            candidates = np.hstack([near, candidates])
        pieces = self._pieces[candidates]
        feet = pieces.foot(z[:, None])
        distances = abs(z[:, None] - pieces.point(np.clip(feet, self._low[candidates], self._high[candidates])))
        best = np.arange(len(z)), distances.argmin(axis=1)
        return Found(candidates[best], feet[best])


def samples(pieces: Pieces, count: int) -> tuple[NDArray, NDArray]:
    """About so many even places, and at least one on each piece: the pieces' numbers, and the lengths along them."""
    counts = (count * pieces.length / pieces.length.sum()).astype(int) + 1
    owners = np.repeat(np.arange(len(pieces)), counts)
    places = np.arange(len(owners)) - (np.cumsum(counts) - counts)[owners]
    return owners, (places + 0.5) / counts[owners] * pieces.length[owners]

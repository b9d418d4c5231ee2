"""A profile in its own plane: its faces, its ends, and the gaps of points from it."""

from __future__ import annotations

from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from .nearest import NearestPiece, samples
from .outlines import Fillets, Offset, Pieces
from .sharp_places import SharpPlaces

# In radians. A hollow corner that is no sharper belongs to a curve that was drawn as short lines.
_SHALLOW = 0.2
# In cells: the radius that a corner gets by itself, and half of the thickness of a profile that stops.
_ROUNDED_EDGE = 0.25
_HALF_A_WALL = 0.5
_MOST_HALVINGS = 20
# In cells. A point that a step carries deeper than a share of this may cut a corner.
_THICKEST_CORNER = 2.5
# The cosine between the normals of the two sides of a rib or a blade.
_OPPOSITE = -0.5
_THICKNESS_SAMPLES = 200
# Of its length: how far beyond an end a point must be, so as not to count as on it.
_BEYOND = 1e-6


class Section:
    """A face is a smooth run of pieces. A point meets its nearest face, and near a hollow corner both.

    Args:
        drawn: The pieces before any was made longer.
        cell_size: Of the mesh that it meets, once that is known.
    """

    def __init__(
        self, pieces: Pieces, closed: bool, endless: bool, drawn: Section | None = None, cell_size: float = 0.0
    ) -> None:
        self._pieces = pieces
        self._closed = closed
        self._endless = endless
        self._drawn = drawn or self
        self._cell_size = cell_size
        self._sharp_places: dict[float, SharpPlaces] = {}
        self._stops = not (closed or endless)
        self.size = float(pieces.length.sum())
        self._is_corner = pieces.turns(closed) > 0
        faces = np.cumsum(self._is_corner)
        count = max(int(faces[-1]) + (not closed), 1)
        faces %= count
        # Faces that meet are given in different places of the list of gaps, so two or three places serve any number.
        self._places = np.where(closed and count % 2 and count > 1, np.where(faces == 0, 2, faces % 2), faces % 2)

    def fitted(self, cell_size: float) -> Section:
        """The section with its edges rounded, and closed where its two ends would cross if they went on."""
        pieces = self._pieces
        closed = self._closed
        if not closed and self._endless and (joined := _joined(pieces)):
            pieces = joined
            closed = True
        radii = np.where(pieces.turns(closed) < _SHALLOW, _ROUNDED_EDGE * cell_size, 0.0)
        for _ in range(_MOST_HALVINGS):
            misfits = Fillets.of(pieces, radii, closed).misfits(pieces)
            if not misfits.any():
                break
            radii[misfits] /= 2
        radii[misfits] = 0
        return Section(Fillets.of(pieces, radii, closed).applied_to(pieces), closed, self._endless, self, cell_size)

    def offsets(self, z: NDArray) -> list[Offset]:
        """The offsets of the points z from the nearest face, and from any second face in a hollow corner."""
        pieces = self._pieces
        nearest, foot = self._nearest(z)
        own = pieces[nearest].offset(z)
        if self._stops:
            own = self._of_a_wall(z, own, nearest, foot)
        if not self._places.any():
            return [own]
        # The other face of the nearer hollow corner counts as far as both are sure to reach.
        corners = np.flatnonzero(self._is_corner)
        later = np.searchsorted(corners, nearest, side="right")
        ahead = corners[later % len(corners)]
        behind = corners[later - 1]
        goes_ahead = abs(z - pieces.start[ahead]) < abs(z - pieces.start[behind])
        if not self._closed:
            goes_ahead = (goes_ahead & (later < len(corners))) | (later == 0)
        corner = np.where(goes_ahead, ahead, behind)
        other = np.where(goes_ahead, ahead, behind - 1)
        beside = pieces[other].offset(z)
        distance = abs(z - pieces.start[corner])
        meets = distance < np.minimum(pieces.length[corner], pieces.length[corner - 1]) / 2 + self._cell_size / 4
        if self._stops:
            meets &= own.gap <= np.maximum(pieces[nearest].offset(z).gap, 0)
        found = []
        for place in range(self._places.max() + 1):
            is_own = self._places[nearest] == place
            gap = np.where(meets & (self._places[other] == place), beside.gap, np.maximum(distance, own.gap))
            found.append(Offset(*(np.where(is_own, *pair) for pair in zip(own, beside._replace(gap=gap)))))
        return found

    def sharp_places(self, width: float) -> SharpPlaces:
        """The places that are sharp for facets of this width."""
        if width not in self._sharp_places:
            self._sharp_places[width] = SharpPlaces(self._pieces, self._stops, width)
        return self._sharp_places[width]

    def is_beyond_an_end(self, z: NDArray) -> NDArray[np.bool_]:
        """Whether each point is nearest to where an endless profile goes on unseen."""
        drawn = self._drawn
        if drawn._closed or not drawn._endless:
            return np.zeros(len(z), dtype=bool)
        nearest, foot = drawn._nearest(z)
        margin = _BEYOND * self.size
        is_last = nearest == len(drawn._pieces) - 1
        return ((nearest == 0) & (foot < -margin)) | (is_last & (foot > drawn._pieces.length[-1] + margin))

    def drawing(self) -> NDArray:
        """Points along it as it was drawn."""
        pieces = self._drawn._pieces
        shares = np.linspace(0, 1, 9 if pieces.curvature.any() else 2)
        return pieces[:, None].point(pieces.length[:, None] * shares).ravel()

    @cached_property
    def thinness(self) -> float:
        """The radius of the smallest circle between two opposite sides, as drawn."""
        pieces = self._drawn._pieces
        owners, lengths = samples(pieces, _THICKNESS_SAMPLES)
        chosen = slice(None, None, 1 + len(owners) // (2 * _THICKNESS_SAMPLES))
        z = pieces[owners[chosen]].point(lengths[chosen])
        normals = 1j * pieces[owners[chosen]].heading_at(lengths[chosen])
        chords = z[:, None] - z
        depths = (chords / normals[:, None]).real
        opposite = ((normals[:, None] / normals).real < _OPPOSITE) & (depths > 0)
        radii = [np.inf, *(abs(chords[opposite]) ** 2 / (2 * depths[opposite]))]
        if self._cell_size and (self._pieces.curvature < 0).any():
            radii.append(_THICKEST_CORNER * self._cell_size)
        if self._cell_size and self._stops:
            radii.append(_HALF_A_WALL * self._cell_size)
        return float(np.min(radii))

    @cached_property
    def _nearest(self) -> NearestPiece:
        return NearestPiece(self._pieces, self._endless and not self._closed)

    def _of_a_wall(self, z: NDArray, front: Offset, nearest: NDArray, foot: NDArray) -> Offset:
        """A profile that stops is the front of a thin wall with round ends."""
        half = _HALF_A_WALL * self._cell_size
        piece = self._pieces[nearest]
        is_last = nearest == len(self._pieces) - 1
        on_an_end = ((nearest == 0) & (foot < 0)) | (is_last & (foot > piece.length))
        end = np.clip(foot, 0, piece.length)
        arm = z - piece.point(end) + half * 1j * piece.heading_at(end)
        reach = np.maximum(abs(arm), np.finfo(float).eps * self.size)
        side = np.where(front.gap < -half, -1, 1)
        along = Offset(abs(front.gap + half) - half, side * front.normal, side * front.turning)
        return Offset(*(np.where(on_an_end, *pair) for pair in zip((reach - half, arm / reach, 1 / reach), along)))


def _joined(pieces: Pieces) -> Pieces | None:
    """The pieces with their first and last lines made longer until they meet, if they do."""
    first = pieces[0]
    last = pieces[-1]
    crossing = (last.heading / first.heading).imag
    if first.curvature or last.curvature or abs(crossing) < _BEYOND:
        return None
    way = first.start - last.point(last.length)
    forwards = (way / first.heading).imag / crossing
    backwards = -(way / last.heading).imag / crossing
    if forwards <= 0 or backwards <= 0:
        return None
    starts = np.zeros(len(pieces))
    ends = pieces.length.copy()
    starts[0] -= backwards
    ends[-1] += forwards
    return pieces.part(starts, ends)

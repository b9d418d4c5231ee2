"""How much each point of a pair of surfaces counts. The two sides' points cover the same contact, and share it."""

import numpy as np
import scipy.sparse
import scipy.special
from numpy.typing import NDArray
from scipy.spatial import KDTree

from ... import tolerances
from ...geometry.surfaces.projection import Opposite
from ...geometry.surfaces.shared import SharedSurface
from ...geometry.vectors import smooth_step


class Shares:
    """A point's share is h⁻⁴ / (h⁻⁴ + H⁻⁴), with the widths h of its own facets and H of those opposite.

    It fades to nothing just short of where the opposite patch ends, so no force jumps as the point slides off. That
    patch's own points hold its rim. But where two rims meet, as on a plane of symmetry, it fades just beyond.
    """

    def __init__(self, shared: SharedSurface, shapes: scipy.sparse.csr_array) -> None:
        self._log_widths = shared.nodal_means(np.log(shared.widths))
        self._from_rim = _distances_from_rim(shared)
        self._own_log_widths = shapes @ self._log_widths
        self._margins = tolerances.RIM_MARGIN * np.exp(self._own_log_widths)
        self._own_from_rim = np.clip(shapes @ self._from_rim / 2, 0, self._margins)
        """Halved, since two meshes interpolate the same distance differently."""

    def at(self, opposite: Opposite) -> tuple[NDArray, NDArray]:
        """The share of each hit, and its derivative in the hit's place."""
        coarser = opposite.shapes @ self._log_widths - self._own_log_widths[opposite.hits.points]
        share = scipy.special.expit(tolerances.FINER_SIDE * coarser)
        share_slope = (tolerances.FINER_SIDE * share * (1 - share))[:, None] * opposite.gradient(self._log_widths)
        fade, rate = self.fade(opposite)
        fade_slope = rate[:, None] * opposite.gradient(self._from_rim)
        return share * fade, fade[:, None] * share_slope + share[:, None] * fade_slope

    def fade(self, opposite: Opposite) -> tuple[NDArray, NDArray]:
        """The factor by which each hit fades near a rim, and its derivative in the distance from the rim."""
        points = opposite.hits.points
        margins = self._margins[points]
        fade, slope = smooth_step(1 + (opposite.shapes @ self._from_rim - self._own_from_rim[points]) / margins)
        return fade, slope / margins


def _distances_from_rim(shared: SharedSurface) -> NDArray:
    """The distance at rest of each node from the rim of its patch. A fourth coordinate keeps the patches apart."""
    size = shared.body.kinematics.size
    places = np.column_stack([shared.x, 2 * size * shared.patches])
    return np.minimum(KDTree(places[shared.rim]).query(places)[0], size)

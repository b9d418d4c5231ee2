"""Telling an interference fit from an obstacle that was given inside out."""

import numpy as np

from ....errors import SetupError
from ...body.body import Body
from ...body.resultants import padded
from ...geometry.obstacles.placement import Placement
from ...geometry.surfaces.surface import Surface
from ...parallel import total

# Of the part's size.
_ROUNDING = 1e-9
# Of the nodes. A part that lies deeper than this in an obstacle must be a ring that is stretched over it.
_MOST_INSIDE = 0.6
_LEAST_STRETCHED = 0.9
# The strain of a hoop that is pushed out of the obstacle. A ring is seldom stretched to twice its size.
_LARGEST_STRAIN = 1.0
# The cosine between the obstacle's normal and the radius, from which it counts as pushing a ring outwards.
_OUTWARDS = 0.3


def require_right_side(body: Body, surface: Surface, placement: Placement) -> None:
    """Raise SetupError if the part starts on the wrong side of an obstacle."""
    x = padded(body.positions(slice(body.owned_nodes)))
    faces = placement.gaps(x)
    nearest = faces.gap.argmin(axis=0), np.arange(len(x))
    depth = -faces.gap[nearest]
    inside = depth > _ROUNDING * body.kinematics.size
    count, inside_count = total(body.comm, [len(x), inside.sum()])
    if inside_count <= _MOST_INSIDE * count:
        return
    if body.kinematics.is_revolved:
        outwards = faces.normal[nearest][:, 0]
        stretched = (outwards > _OUTWARDS) & (depth * outwards < _LARGEST_STRAIN * x[:, 0])
    else:
        strain = depth * np.linalg.eigvalsh(faces.curvature[nearest])[:, -1]
        stretched = (strain > _ROUNDING) & (strain < _LARGEST_STRAIN)
    stretched_count = total(body.comm, (inside & stretched).sum())
    # A ring lies with its named face deepest in the obstacle.
    named = total(body.comm, [-placement.gaps(surface.at(body.positions())).gap.min(axis=0).sum(), len(surface.x)])
    is_named = named[0] / named[1] > _MOST_INSIDE * total(body.comm, depth.sum()) / count
    if stretched_count < _LEAST_STRETCHED * inside_count or not is_named:
        raise SetupError(
            f"{100 * inside_count / count:.0f} % of the part starts inside the obstacle, so its normal points the "
            "wrong way. A plane's normal points out of the obstacle, inside=True makes a cavity, and the rubber is to "
            "the left of a profile."
        )

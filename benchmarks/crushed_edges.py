"""The family's jobs in which an edge is crushed or a surface creases. They take what those of seals.py take."""

import numpy as np
from contact_cases import everywhere, through
from helpers import at
from seals import Draw

import sarw_fem as sf


def bonded_cone(draw):
    """A conical spring, whose rubber runs out along the metal in a hollow curve."""
    part = draw.block((draw.pick(6, 8, 10), 12), (1, 1))
    across, along = part.geometry.x[:, :2].T.copy()
    slope = draw.between(0.1, 0.35)
    y = (2 * along - 1) * (10 + draw.between(1, 2.5) * abs(2 * across - 1) ** 2.5)
    part.geometry.x[:, :2] = np.column_stack([12 + 4 * across + slope * y, y])
    problem = draw.problem(part, "axisymmetric")
    ends = lambda x: abs(x[1]) > 9.99  # noqa: E731
    problem.contact(ends, ends)
    problem.displace(lambda x: x[0] - slope * x[1] > 15.999, x=0, y=0)
    problem.displace(lambda x: x[0] - slope * x[1] < 12.001, x=0, y=-draw.between(1.2, 2.2))
    return problem, [1]


def laminated_bearing(draw):
    """Two layers and a steel shim are pressed, and then sheared by up to one and a half times their height."""
    part = draw.block((draw.pick(10, 14), 5), (100, 20))
    is_shim = lambda x: abs(x[1] - 10) < 2  # noqa: E731
    laws = {is_shim: sf.NeoHooke(8e4), (lambda x: ~is_shim(x)): draw.rubber}
    problem = sf.Problem(part, laws, "plane_strain", dict(zip(laws, (1.7e5, draw.bulk_modulus))))
    problem.displace(at(1, 0), x=0, y=0)
    problem.displace(at(1, 20), x=through(0, 16 * draw.between(0.7, 1.5)), y=through(-draw.between(0.2, 0.5)))
    return problem, [1, 2]


def bushing(draw):
    """Its core is pushed sideways by up to 40 % of the wall, or else along its axis by up to twice the wall."""
    if draw.pick(False, True):
        problem = draw.problem(draw.block((5, 10), (8, 30), (10, 0)), "axisymmetric")
        problem.displace(at(0, 18), x=-draw.between(0, 0.4), y=0)
        problem.displace(at(0, 10), x=0, y=draw.between(8, 16))
        return problem, [1]
    part = draw.block((3, 8, 3), (8, np.pi, 10), (10, 0))
    radius, angle = part.geometry.x[:, :2].T.copy()
    part.geometry.x[:, :2] = np.column_stack([radius * np.cos(angle), radius * np.sin(angle)])
    problem = draw.problem(part, "3d")
    problem.displace(at(2, 0), z=0)
    problem.displace(lambda x: abs(x[1]) < 1e-6, y=0)
    problem.displace(lambda x: np.hypot(x[0], x[1]) > 17.99, x=0, y=0, z=0)
    problem.displace(lambda x: np.hypot(x[0], x[1]) < 10.01, x=draw.between(1.5, 3.2), y=0, z=0)
    return problem, [1]


def rough_roller(draw):
    """It is pressed into a bonded layer, and dragged without turning."""
    problem = draw.problem(draw.block((draw.pick(16, 24), 4), (12, 3)), "plane_strain")
    problem.displace(at(1, 0), x=0, y=0)
    radius = draw.between(2, 4)
    motion = {"x": through(0, 3), "y": through(-draw.between(0.15, 0.55))}
    problem.contact(at(1, 3), sf.Cylinder((4, 3 + radius), radius), friction=draw.between(0.5, 1.2), **motion)
    return problem, [1, 2]


def rough_gasket(draw):
    part = draw.block((draw.pick(8, 12, 16), draw.pick(3, 4)), (draw.between(4, 10), 2), (10, 0))
    problem = draw.problem(part, draw.pick("axisymmetric", "plane_strain"))
    friction = draw.between(0.6, 1.2)
    problem.contact(everywhere, sf.Plane((0, 0), (0, 1)), friction=friction)
    problem.contact(everywhere, sf.Plane((0, 2), (0, -1)), y=-2 * draw.between(0.2, 0.35), friction=friction)
    return problem, [1]


ROUGH = rough_roller, rough_gasket
KINDS = bonded_cone, laminated_bearing, bushing, *ROUGH


def job(seed):
    """Its name, its problem and its load points."""
    kind = KINDS[seed % len(KINDS)]
    return kind.__name__, *kind(Draw(2000 + seed))

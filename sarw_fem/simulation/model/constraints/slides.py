"""A face that slides on its own surface, and can neither enter nor leave it."""

from typing import Any

import numpy as np
import scipy.sparse
from numpy.typing import NDArray
from scipy.optimize import least_squares

from ....errors import SetupError
from ...meshes.domain import Where
from ...parallel import largest, on_root
from ...places import Table
from ..body import Body
from ..contact.coulomb import tractions
from ..contact.obstacles import Cylinder, Obstacle, Plane, Sphere, across
from ..loads import Load, Outcome
from ..surface import Points, Surface

_PENALTY = 1e3
_MOST_ROUNDS = 20


class Slide(Load):
    """Each node keeps its distance from the plane, cylinder or sphere on which the face lies."""

    def __init__(self, body: Body, where: Where) -> None:
        super().__init__(body)
        surface = Surface(body, body.domain.surface(where))
        corners = np.unique(surface.hats.indices)
        x, normals = (body.comm.gather(values) for values in (body.nodes[corners], surface.normals))
        self._shape = on_root(body.comm, lambda: _fitted(np.concatenate(x), np.concatenate(normals), body.dim, where))
        areas, sizes = surface.spread(
            np.column_stack([np.ones_like(surface.sizes), surface.sizes]), abs(surface.shapes)
        ).T
        nodes = np.flatnonzero(areas[: body.owned_nodes])
        shapes = scipy.sparse.eye_array(len(body.nodes), format="csr")[nodes]
        self._surface, self._nodes = surface, nodes
        self._points = Points(body, shapes, areas[nodes], sizes[nodes] / areas[nodes], nodes)
        (self._start,) = self._shape.gaps(body.nodes[nodes])
        self.extent = float(abs(self._shape.centre_point()).max()) + body.kinematics.size

    def restraints(self, modes: NDArray) -> NDArray:
        dim = self._body.dim
        return np.einsum("ni,nim->nm", self._start.normal[:, :dim], modes.reshape(-1, dim, modes.shape[1])[self._nodes])

    def start(self, moduli: NDArray, loose: NDArray, free: NDArray) -> None:
        surface, points = self._surface, self._points
        modulus = surface.spread(moduli[surface.cells, None], abs(surface.shapes))[self._nodes, 0] / points.weights
        self._penalty = _PENALTY * modulus / points.sizes
        self._multipliers = self._accepted = np.zeros((len(self._nodes), 4))

    def set_load_factor(self, t: float) -> None:
        pass

    def update(self) -> None:
        x = self._body.nodes[self._nodes] + self._points.at(self._body.u.x.array)
        (gaps,) = self._shape.gaps(x)
        self._gap = gaps.gap - self._start.gap
        self._now = tractions(
            gaps._replace(gap=self._gap), x, self._multipliers, self._penalty, 0.0, 0.0, both_ways=True
        )
        self.vector = self._points.forces(self._now.total)

    def force_change(self) -> NDArray:
        change = self._points.at(self._body.direction[0].x.array)
        return self._points.forces(np.einsum("pij,pj->pi", self._now.derivative, change))

    def stiffness(self) -> scipy.sparse.csr_array:
        return self._points.stiffness(self._now.stiffness)

    def improve(self, rounds: int, recorded: bool) -> Outcome:
        body = self._body
        scale = largest(body.comm, abs(body.u.x.array)) + 1e-3 * body.kinematics.size
        if largest(body.comm, abs(self._gap)) <= (1e-10 if recorded else 1e-6) * scale:
            return Outcome.DONE
        if rounds >= _MOST_ROUNDS:
            return Outcome.failed(f"{self.name!r} could not be kept on its surface; another support may move it off")
        return Outcome.AGAIN

    def go_on(self) -> None:
        self._multipliers = np.pad(self._now.pressure[:, None], ((0, 0), (0, 3)))

    def accept(self) -> None:
        self._accepted = self._multipliers

    def restore(self) -> None:
        self._multipliers = self._accepted

    def memory(self) -> Table:
        return Table(self._body.nodes[self._nodes], self._accepted[:, :1])

    def recall(self, values: NDArray, t: float) -> None:
        self._multipliers = self._accepted = np.pad(values, ((0, 0), (0, 3)))


def _fitted(x: NDArray, normals: NDArray, dim: int, where: Any) -> Obstacle:
    """The simplest shape through the corner nodes."""
    middle, size = x.mean(axis=0), float(np.linalg.norm(np.ptp(x, axis=0)))
    normal = np.linalg.eigh((x - middle)[:, :dim].T @ (x - middle)[:, :dim])[1][:, 0]
    axis = np.linalg.eigh(normals.T @ normals)[1][:, 0] if dim == 3 else np.eye(3)[2]

    def round_one(projection: NDArray) -> tuple[NDArray, float]:
        y = (x - middle) @ projection / size
        *centre, rest = np.linalg.lstsq(np.column_stack([2 * y, np.ones(len(y))]), np.sum(y * y, axis=1), rcond=1e-10)[
            0
        ]
        return middle + size * np.array(centre), size * float(np.sqrt(rest + np.dot(centre, centre)))

    def cylinder(tilt: NDArray) -> Obstacle:
        along = axis + np.dot(tilt, across(axis))
        return Cylinder(*round_one(np.eye(3) - np.outer(along, along) / (along @ along)), along)  # type: ignore[arg-type]

    def misses(shape: Obstacle) -> NDArray:
        return shape.gaps(x)[0].gap / size

    makers = [lambda: Plane(tuple(middle), tuple(normal)), lambda: cylinder(np.zeros(2))]
    if dim == 3:
        makers[1:] = [
            lambda: cylinder(least_squares(lambda tilt: misses(cylinder(tilt)), np.zeros(2), gtol=1e-15).x),
            lambda: Sphere(*round_one(np.eye(3))),  # type: ignore[arg-type]
        ]
    for shape in (make() for make in makers):
        # A few corners lie on some circle whatever the face is, so its normals must agree too.
        if abs(misses(shape)).max() < 1e-5 and (isinstance(shape, Plane) or _is_smooth(shape, x, normals)):
            return shape
    raise SetupError(
        f"slide needs one plane, cylindrical or spherical face, and {where!r} is none. Call it for each face."
    )


def _is_smooth(shape: Obstacle, x: NDArray, normals: NDArray) -> bool:
    radial = shape.gaps(x[:: 1 + len(x) // 500])[0].normal
    return bool(abs(normals[:: 1 + len(normals) // 500] @ radial.T).max(axis=1).min() > np.cos(np.radians(35)))

"""Contact between a surface of the part and a rigid obstacle. docs/contact.md gives the method."""

from dataclasses import replace
from typing import Any

import numpy as np
import scipy.sparse
from numpy.typing import NDArray

from ....errors import SetupError
from ... import tolerances
from ...meshes.domain import Where
from ...parallel import largest, smallest, total
from ..body import Body
from ..interfaces import Condition, Load, StatefulTerm, StepError, Table
from ..motion import Motion, rotation
from ..resultants import place_signature, place_weights, weighted_means
from ..surface import Surface
from ..unknowns import Control, Kind, Unknowns
from .augmentation import Augmentation, ContactState, Verdict
from .coulomb import STICKS, tractions
from .obstacles import Obstacle
from .springs import NORMAL_SHARE, STRENGTH, Springs
from .touch import PENETRATION, Touch, least

# In shear moduli over the cell size. It is soft enough for Newton's method, and the multipliers do the rest.
_PENALTY = 50.0
# Of the obstacle's thinnest bulge: how deep a step may carry a point, and how finely its way is sampled.
_TUNNELLING = 0.4
_ROUNDING = 1e-9
_LEAST_FORCE = 1e-8
_MOST_INSIDE = 0.6
_TINY = np.finfo(float).tiny


class Contact(Condition, Load, StatefulTerm):
    """Its controls are the travel of the obstacle along the axes on which a force drives it."""

    kind = "Contact"
    conservative = False

    def __init__(self, body: Body, where: Where, shape: Obstacle, motion: Motion, friction: float) -> None:
        super().__init__(motion.inputs)
        self._body = body
        self.surface = Surface(body, body.domain.surface(where))
        self.shape = shape.fitted(body.dim, smallest(body.comm, self.surface.widths))
        self.friction = friction
        self._motion = motion
        self._driven = np.isin(np.arange(3), motion.loaded)
        travel = Control(kind=Kind.MOTION, unit=body.cell_size, equation_unit=body.cell_area * body.cell_count**0.5)
        self.controls = [travel] * len(motion.loaded)
        self.extent = float(abs(shape.centre_point()).max()) + body.kinematics.size
        """The size of the coordinates whose rounding reaches its forces."""
        self.has_started = False
        self._coordinates = np.append(motion.translation.at(0.0), motion.rotation.at(0.0))
        self._require_right_side()

    def start(self, moduli: NDArray, loose: NDArray, mobility: NDArray) -> None:
        """Forget any earlier solve. These are each cell's shear modulus, the nodes of pieces that could move as rigid
        bodies, and each node's projector onto the motions that the constraints allow."""
        body = self._body
        surface = self.surface
        self._t = 0.0
        self._coordinates = self._motion.coordinates()
        self._shrinkage = 0.0
        self.is_fitting = False
        y = self._in_frame(surface.x, self._coordinates)
        rest = Touch(0.0, surface.x, y, self._coordinates, self.shape.gaps(y), [])
        # A point that constraints hold along the normal is left to them.
        projectors = (surface.shapes @ mobility.reshape(len(mobility), -1)).reshape(-1, body.dim, body.dim)
        normals = rest.normals[:, : body.dim]
        self._mobility = np.clip(np.einsum("pi,pij,pj->p", normals, projectors, normals), 0, 1).round(9)
        self._moduli = moduli[surface.cells]
        self._penalty = _PENALTY * self._moduli / surface.sizes * (self._mobility > 0)
        self._overlap = max(largest(body.comm, -rest.gap), 0.0)
        self._force_scale = float(total(body.comm, surface.weights @ self._moduli))
        springs = Springs(
            of_points=self._moduli / body.kinematics.size * (abs(surface.shapes) @ loose > 0),
            of_obstacle=NORMAL_SHARE * self._force_scale / body.kinematics.size * self._driven,
            normals=rest.normals,
            origins=surface.x,
            obstacle_origin=np.zeros(3),
        )
        multipliers = np.zeros((len(rest.gaps), len(y), 4))
        self._state = ContactState(multipliers=multipliers, anchors=y, clearances=np.zeros(len(y)), springs=springs)
        self.now = self._touch(surface.x, self._coordinates)
        self._accepted = self._state
        self._last = self.now
        self._greatest_force = 0.0
        self._last_step = 0.0
        self._last_shear_change = np.zeros_like(y)
        self._factorised_states: list[NDArray] = []
        self.has_started = True

    # As a load.

    def add_residual(self, x: Unknowns, residual: Unknowns) -> None:
        self._coordinates = self._coordinates_at(x)
        self.now = self._touch(self._positions(), self._coordinates)
        springs = self._state.springs
        residual.u[:] -= self.surface.forces(self.now.forces + springs.tractions(self.now.x))
        if self.controls:
            force = total(self._body.comm, self.surface.weights @ self.now.forces)
            force += springs.obstacle_force(self._coordinates[:3]) - self._motion.force.values[0]
            residual.controls[self][:] = force[self._driven]

    def add_residual_change(self, dx: Unknowns, change: Unknowns) -> None:
        du = self.surface.at(self._body.direction[0].x.array)
        travel = self._travel(dx)
        springs = self._state.springs
        traction = np.einsum("pij,pj->pi", self.now.derivative, du - travel)
        change.u[:] -= self.surface.forces(traction - np.einsum("pij,pj->pi", springs.stiffness, du))
        if self.controls:
            force = total(self._body.comm, self.surface.weights @ traction)
            change.controls[self][:] = (force + springs.strength * springs.of_obstacle * travel)[self._driven]

    def stiffness(self) -> scipy.sparse.csr_array:
        now = self.now
        self._factorised_states = self._point_states()
        moduli = now.turn @ sum(face.stiffness for face in now.faces) @ now.turn.T
        return self.surface.stiffness(moduli + self._state.springs.stiffness)

    # For Newton's method and the augmentations.

    def changed_points(self) -> int:
        """How many of this rank's points have opened, closed or slipped since the stiffness was asked for."""
        return int(np.sum(np.not_equal(self._point_states(), self._factorised_states)))

    def linearisation_error(self, dx: Unknowns, share: float) -> tuple[float, float]:
        """For a share of the step dx, on this rank: the work of the forces that the linearisation misses, and the
        penetration that it adds, over what is safe."""
        now = self.now
        du = self.surface.at(self._body.direction[0].x.array)
        travel = self._travel(dx)
        then = self._touch(now.x + share * du, now.coordinates + share * np.append(travel, np.zeros(3)))
        linear = now.forces + share * np.einsum("pij,pj->pi", now.derivative, du - travel)
        work = self.surface.weights @ np.sum((linear - then.forces) * (du - travel), axis=1)
        safe = min(0.3 * self.shape.thinness(), 0.1 * self._body.kinematics.size)
        return float(work), self._added_penetration(now, then.y) / safe

    def stiffen_springs(self) -> bool:
        """A section can roll between frictionless faces, over the bumps of its mesh. Returns whether it has springs."""
        springs = self._state.springs
        if springs.strength > 100 * STRENGTH or largest(self._body.comm, springs.of_points) <= 0:
            return False
        self._state = replace(self._state, springs=springs.stiffened(self.now.x, self._coordinates[:3], 4))
        self._augmentation.last_extension = None
        return True

    def has_tunnelled(self, x: Unknowns) -> bool:
        """Whether a point has passed into or through the obstacle, on the way from the accepted state to x."""
        if not np.isfinite(thinness := self.shape.thinness()):
            return False
        y = self._in_frame(self._positions(), self._coordinates_at(x))
        return largest(self._body.comm, self._added_penetration(self._last, y)) > _TUNNELLING * thinness

    def check_multipliers(self, count: int, recorded: bool) -> Verdict:
        verdict, self._augmented = self._augmentation.update(
            self._state, self.now, count, recorded and not self._shrinkage
        )
        return verdict

    def augment(self) -> None:
        stiffening = max(self._augmented.stiffening, self._least_stiffening(self.now))
        self._state = replace(self._augmented, stiffening=stiffening)

    def overlaps(self) -> bool:
        return self._overlap > PENETRATION * smallest(self._body.comm, self.surface.sizes)

    def ramp_overlap(self, share: float) -> None:
        """An interference fit is made by letting the obstacle grow to its size."""
        self._shrinkage = (1 - share) * self._overlap

    # As a term with a state.

    def begin_step(self, t: float, x: Unknowns) -> None:
        last = self._last
        surface = self.surface
        self._t = t
        coordinates = self._coordinates_at(x)
        positions = self._positions()
        multipliers = last.multipliers
        if not self.friction:
            # Left alone, the pressure gathers on the few points that a coarse face brings nearest to a curve.
            sums = surface.spread(np.column_stack([*multipliers[..., 0], np.ones(len(positions))]), surface.hats)
            multipliers[..., 0] = (surface.hats @ (sums[:, :-1] / np.maximum(sums[:, -1:], _TINY))).T
        # A point that is about to land sticks from where it lands.
        y = self._in_frame(positions, coordinates)
        after = least(self.shape.gaps(y))
        lands = (last.gap > np.maximum(after, 0)) & (last.pressure == 0)
        flight = lands * np.minimum(last.gap / np.maximum(last.gap - after, _TINY + abs(last.gap) / 2), 1)
        stuck = np.any([face.state == STICKS for face in last.faces], axis=0) & (last.pressure > 0)
        springs = self._accepted.springs.moved(positions, coordinates[:3])
        self._state = ContactState(
            multipliers=multipliers,
            anchors=np.where(stuck[:, None], self._accepted.anchors, last.y + flight[:, None] * (y - last.y)),
            clearances=np.zeros(len(y)),
            springs=replace(springs, normals=last.normals, strength=max(STRENGTH, 0.7 * springs.strength)),
            stiffening=self._least_stiffening(last),
        )
        least_force = _LEAST_FORCE * self._force_scale * self.extent / self._body.kinematics.size
        self._augmentation = Augmentation(self.name, surface, self._mobility, least_force)

    def step_error(self) -> StepError | None:
        """Friction remembers the path, and a step sees only a straight one."""
        now = self.now
        if not self.friction or now.t == self._last.t:
            return None
        stray = now.shear - self._last.shear
        if self._last_step and (ratio := (now.t - self._last.t) / self._last_step) > 0:
            stray = (stray - ratio * self._last_shear_change) * min(2 * ratio / (1 + ratio), 1)
        nodal = np.linalg.norm(self.surface.spread(stray, self.surface.hats)[: self._body.owned_nodes], axis=1)
        strayed, force = total(self._body.comm, [nodal.sum(), self.surface.weights @ now.pressure])
        self._greatest_force = max(self._greatest_force, force)
        allowed = tolerances.FRICTION_ERROR * min(self.friction, 0.5) * self._greatest_force
        return StepError(float(strayed / allowed), tolerances.SHORTEST_FOR_FRICTION) if allowed else None

    def accept(self) -> None:
        if self.now.t != self._last.t:
            self._last_step = self.now.t - self._last.t
            self._last_shear_change = self.now.shear - self._last.shear
        self._accepted = self._state
        self._last = self.now

    def reject(self) -> None:
        self._state = self._accepted
        self._t = self._last.t

    def save(self) -> Table:
        state = self._accepted
        springs = state.springs
        columns = [self._last_shear_change, state.anchors, springs.normals, springs.origins, state.clearances[:, None]]
        shared = [*springs.obstacle_origin, springs.strength, state.stiffening, self._greatest_force, self._last_step]
        return Table(self.surface.keys(), np.hstack([*columns, *state.multipliers]), shared)

    def load(self, table: Table, t: float) -> None:
        columns = np.split(table.values, [3, 6, 9, 12, 13], axis=1)
        self._last_shear_change, anchors, normals, origins, clearances, multipliers = columns
        *origin, strength, stiffening, self._greatest_force, self._last_step = table.shared
        self._accepted = ContactState(
            multipliers=multipliers.reshape(len(anchors), len(self.now.faces), 4).swapaxes(0, 1),
            anchors=anchors,
            clearances=clearances[:, 0],
            springs=replace(
                self._state.springs,
                normals=normals,
                origins=origins,
                strength=strength,
                obstacle_origin=np.array(origin),
            ),
            stiffening=stiffening,
        )
        self._last = replace(self.now, t=t)

    # For results.

    def measure(self, reactions: NDArray) -> dict[str, Any]:
        return self.now.results(self.surface)

    def misses(self, results: dict[str, Any]) -> dict[str, float]:
        return {"force": abs((results["force"] - self._motion.force.values[0]) * self._driven).max()}

    def signature(self) -> list[float]:
        body = self._body
        x = self.surface.x
        gaps = least(self.shape.gaps(x))[:, None] / body.kinematics.size
        about = (self._motion.centre - body.centre) / body.kinematics.size
        if not self._motion.rotation.is_given:
            about = np.zeros(3)
        shape = weighted_means(body.comm, place_weights(body, x), gaps)
        return [*place_signature(body, x), *shape, *about, self.friction, *self._motion.loaded]

    def placed(self, y: NDArray) -> NDArray:
        """Points of the obstacle, where they now are."""
        centre = self._motion.centre
        return centre + self._coordinates[:3] + (y - centre) @ rotation(self._coordinates[3:]).T

    def distances(self, x: NDArray) -> NDArray:
        """Of any points from the obstacle as it now lies."""
        return least(self.shape.gaps(self._in_frame(x, self._coordinates)))

    def _travel(self, x: Unknowns) -> NDArray:
        travel = np.zeros(3)
        travel[self._driven] = x.controls[self]
        return travel

    def _coordinates_at(self, x: Unknowns) -> NDArray:
        return self._motion.coordinates() + np.append(self._travel(x), np.zeros(3))

    def _point_states(self) -> list[NDArray]:
        return [face.state * self._state.stiffening for face in self.now.faces]

    def _least_stiffening(self, touch: Touch) -> float:
        """A pressed surface wrinkles unless the penalty outweighs the pressure. It grows in steps, which are rare."""
        forces = self.surface.weights * touch.pressure
        weighted, force = total(self._body.comm, np.array([forces @ (touch.pressure / self._moduli), forces.sum()]))
        return float(2 ** np.floor(np.log2(1 + weighted / force))) if force > 0 else 1.0

    def _positions(self) -> NDArray:
        return self.surface.x + self.surface.at(self._body.u.x.array)

    def _in_frame(self, x: NDArray, coordinates: NDArray) -> NDArray:
        return self._motion.centre + (x - self._motion.centre - coordinates[:3]) @ rotation(coordinates[3:])

    def _touch(self, x: NDArray, coordinates: NDArray) -> Touch:
        state = self._state
        y = self._in_frame(x, coordinates)
        gaps = [face._replace(gap=face.gap + self._shrinkage) for face in self.shape.gaps(y)]
        faces = [
            tractions(
                face._replace(gap=face.gap - state.clearances),
                y - state.anchors,
                multipliers,
                state.stiffening * self._penalty,
                0.0 if self.is_fitting else self.friction,
                1e-12 * self.extent,
            )
            for face, multipliers in zip(gaps, state.multipliers)
        ]
        return Touch(self._t, x, y, coordinates, gaps, faces)

    def _added_penetration(self, start: Touch, end: NDArray) -> float:
        """How much deeper than at the start any of this rank's points gets, on its straight way to the end."""
        longest = np.linalg.norm(end - start.y, axis=1).max(initial=0.0)
        count = int(min(np.nan_to_num(longest / (_TUNNELLING * self.shape.thinness())), 1e6)) + 1
        if count > 100:
            return count * self.shape.thinness() / 100
        ways = (start.y + share * (end - start.y) for share in np.linspace(0, 1, count + 1)[1:])
        deepest = np.min([least(self.shape.gaps(y)) for y in ways], axis=0) + self._shrinkage
        return float(np.max(np.minimum(start.gap, 0) - deepest, initial=0.0))

    def _require_right_side(self) -> None:
        body = self._body
        inside = self.distances(body.nodes[: body.owned_nodes]) < -_ROUNDING * body.kinematics.size
        if (share := np.divide(*total(body.comm, np.array([inside.sum(), len(inside)])))) > _MOST_INSIDE:
            raise SetupError(
                f"{100 * share:.0f} % of the part starts inside the obstacle, so its normal points the wrong way. A "
                "plane's normal points out of the obstacle, inside=True makes a cavity, and the rubber is to the left "
                "of a profile."
            )

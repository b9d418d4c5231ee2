"""Contact between a surface of the part and a rigid obstacle. docs/contact.md gives the method."""

from dataclasses import replace
from typing import Any

import numpy as np
import scipy.sparse
from numpy.typing import NDArray

from ....errors import SetupError
from ...meshes.domain import Where
from ...parallel import largest, total
from ...places import Table
from ..body import Body
from ..controls import Control, Kind
from ..loads import Load, Outcome
from ..motion import Motion, rotation
from ..surface import Surface
from .augmentation import Memory, Rounds
from .coulomb import STICKS, tractions
from .obstacles import Obstacle
from .springs import STRENGTH, TOWARDS, Tether
from .touch import PENETRATION, Touch, least

# In shear moduli over the cell size. It is soft enough for Newton's method, and the multipliers do the rest.
_PENALTY = 50.0
# How far the friction forces may stray from a straight line in a step, over the most that they could be.
_FRICTION_ERROR = 0.08


class Contact(Load, Control):
    """As a control, its unknowns are the travel of the obstacle along the axes on which a force drives it."""

    smooth = conservative = has_started = False

    def __init__(self, body: Body, where: Where, shape: Obstacle, motion: Motion, friction: float) -> None:
        super().__init__(body)
        self.surface = Surface(body, body.domain.surface(where))
        self.shape = shape.fitted(body.dim, -largest(body.comm, -self.surface.widths))
        self._motion, self._friction, self.path_dependent = motion, friction, friction > 0
        self._driven = np.isin(np.arange(6), list(motion.loads))
        self.kinds = [Kind.MOTION] * int(self._driven.sum())
        self.extent = float(abs(shape.centre_point()).max()) + body.kinematics.size
        self._coordinates, self._change = motion.coordinates(0.0), np.zeros(6)
        self._require_right_side()

    def controls(self) -> list[Control]:
        return [self] if self.kinds else []

    def touched_nodes(self) -> NDArray:
        return np.unique(self.surface.shapes.indices)

    def start(self, moduli: NDArray, loose: NDArray, free: NDArray) -> None:
        body, surface, size = self._body, self.surface, self._body.kinematics.size
        self._t, self._coordinates, self._relief, self._seating = 0.0, self._motion.coordinates(0.0), 0.0, False
        y = self._in_frame(surface.x, self._coordinates)
        rest = Touch(0.0, surface.x, y, self._coordinates, self.shape.gaps(y), [])
        # A point that supports hold along the normal is left to them.
        self._mobility = np.clip(np.sum(surface.at(free) * rest.normals**2, axis=1), 0, 1).round(9)
        self._moduli = moduli[surface.cells]
        self._penalty = _PENALTY * self._moduli / surface.sizes * (self._mobility > 0)
        self._overlap, self._force_scale = (
            largest(body.comm, -rest.gap),
            total(body.comm, surface.weights @ moduli[surface.cells]),
        )
        springs = moduli[surface.cells] / size * (abs(surface.shapes) @ loose > 0)
        tether = Tether(
            springs, TOWARDS * self._force_scale / size * self._driven[:3], rest.normals, surface.x, np.zeros(3)
        )
        self._memory = Memory(np.zeros((len(rest.gaps), len(y), 4)), y, np.zeros(len(y)), tether)
        self.now, self.has_started = self._touch(surface.x, self._coordinates), True
        self._accepted, self._greatest = (self._memory, self.now), 0.0
        self._last_step, self._last_shear_change = 0.0, np.zeros_like(y)
        self._built_with: list[NDArray] = []

    def ease(self, share: float) -> bool:
        """An overlap is removed by letting the obstacle grow to its size, without friction."""
        self._relief, self._seating = (1 - share) * max(self._overlap, 0), share < 1 or self._seating
        return self._overlap > PENETRATION * -largest(self._body.comm, -self.surface.sizes)

    def finish_easing(self) -> None:
        self._relief, self._seating = 0.0, False

    def set_load_factor(self, t: float) -> None:
        self._t, self._coordinates = t, np.where(self._driven, self._coordinates, self._motion.coordinates(t))
        self.targets = self._motion.forces(t)[self._driven]

    def update(self) -> None:
        self.now = self._touch(self._positions(), self._coordinates)
        self.vector = self.surface.forces(self.now.forces + self._memory.tether.tractions(self.now.x))

    def force_change(self) -> NDArray:
        du = self.surface.at(self._body.direction[0].x.array)
        change = np.einsum("pij,pj->pi", self.now.derivative, du - self._change[:3])
        self._resultant_change = self.surface.weights @ change
        return self.surface.forces(change - np.einsum("pij,pj->pi", self._memory.tether.stiffness, du))

    def stiffness(self) -> scipy.sparse.csr_array:
        now = self.now
        self._built_with = [face.state * self._memory.stiffening for face in now.faces]
        moduli = now.turn @ sum(face.stiffness for face in now.faces) @ now.turn.T
        return self.surface.stiffness(moduli + self._memory.tether.stiffness)

    def changes(self) -> int:
        states = [face.state * self._memory.stiffening for face in self.now.faces]
        return int(np.sum(np.not_equal(states, self._built_with)))

    def surprise(self, share: float) -> tuple[float, float]:
        du, now = self.surface.at(self._body.direction[0].x.array), self.now
        then, relative = self._touch(now.x + share * du, now.coordinates + share * self._change), du - self._change[:3]
        linear = now.forces + share * np.einsum("pij,pj->pi", now.derivative, relative)
        work = self.surface.weights @ np.sum((linear - then.forces) * relative, axis=1)
        reach = min(0.3 * self.shape.thinness(), 0.1 * self._body.kinematics.size)
        return float(work), self._plunge(now, then.y) / reach

    def steady(self) -> bool:
        """A section can roll between frictionless faces, over the bumps of its mesh. A tighter tether stops that."""
        tether = self._memory.tether
        if tether.strength > 100 * STRENGTH or largest(self._body.comm, tether.springs) <= 0:
            return False
        self._memory = replace(self._memory, tether=tether.tightened(self.now.x, self._coordinates[:3], 4))
        self._rounds.lag = None
        return True

    def waypoints(self, t: float) -> list[NDArray]:
        return [self._motion.coordinates(t) * np.repeat([1, self.extent], 3), self._motion.forces(t)]

    def begin_step(self) -> None:
        (memory, last), surface, x = self._accepted, self.surface, self._positions()
        multipliers = last.multipliers
        if not self._friction:
            # Left alone, the pressure gathers on the few points that a coarse face brings nearest to a curve.
            sums = surface.spread(np.column_stack([*multipliers[..., 0], np.ones(len(x))]), surface.hats)
            multipliers[..., 0] = (surface.hats @ (sums[:, :-1] / np.maximum(sums[:, -1:], 1e-300))).T
        # A point that is about to land sticks from where it lands.
        y, before = self._in_frame(x, self._coordinates), last.gap
        after = least(self.shape.gaps(y))
        lands = (before > np.maximum(after, 0)) & (last.pressure == 0)
        flight = lands * np.minimum(before / np.maximum(before - after, 1e-300 + abs(before) / 2), 1)
        stuck = np.any([face.state == STICKS for face in last.faces], axis=0) & (last.pressure > 0)
        anchors = np.where(stuck[:, None], memory.anchors, last.y + flight[:, None] * (y - last.y))
        tether = memory.tether.moved(x, self._coordinates[:3])
        tether = replace(tether, normals=last.normals, strength=max(STRENGTH, 0.7 * tether.strength))
        self._memory = Memory(multipliers, anchors, np.zeros(len(x)), tether, self._least_stiffening(last))
        self._rounds = Rounds(self.name, surface, self._mobility, 1e-9 * float(self._force_scale))

    def has_tunnelled(self) -> bool:
        if not np.isfinite(thinness := self.shape.thinness()):
            return False
        y = self._in_frame(self._positions(), self._coordinates)
        return largest(self._body.comm, self._plunge(self._accepted[1], y)) > 0.4 * thinness

    def improve(self, rounds: int, recorded: bool) -> Outcome:
        outcome, self._better = self._rounds.judge(self._memory, self.now, rounds, recorded and not self._relief)
        return outcome

    def go_on(self) -> None:
        self._memory = replace(self._better, stiffening=max(self._better.stiffening, self._least_stiffening(self.now)))

    def step_error(self) -> float:
        """Friction remembers the path, and a step sees only a straight one."""
        now, last, surface = self.now, self._accepted[1], self.surface
        if not self._friction or now.t == last.t:
            return 0.0
        stray = now.shear - last.shear
        if self._last_step and (ratio := (now.t - last.t) / self._last_step) > 0:
            stray = (stray - ratio * self._last_shear_change) * min(2 * ratio / (1 + ratio), 1)
        nodal = np.linalg.norm(surface.spread(stray, surface.hats)[: self._body.owned_nodes], axis=1)
        strayed, force = total(self._body.comm, [nodal.sum(), surface.weights @ now.pressure])
        self._greatest = max(self._greatest, force)
        return float(strayed / (_FRICTION_ERROR * min(self._friction, 0.5) * self._greatest)) if self._greatest else 0.0

    def accept(self) -> None:
        now, last = self.now, self._accepted[1]
        if now.t != last.t:
            self._last_step, self._last_shear_change = now.t - last.t, now.shear - last.shear
        self._accepted = self._memory, now

    def restore(self) -> None:
        self._memory = self._accepted[0]

    def memory(self) -> Table:
        memory, tether = self._accepted[0], self._accepted[0].tether
        shared = [*tether.obstacle_mooring, tether.strength, memory.stiffening, self._greatest, self._last_step]
        columns = [self._last_shear_change, memory.anchors, tether.normals, tether.moorings, memory.clearances[:, None]]
        return Table(
            self.surface.keys(), np.hstack([np.tile(shared, (len(memory.anchors), 1)), *columns, *memory.multipliers])
        )

    def recall(self, values: NDArray, t: float) -> None:
        shared, *columns, multipliers = np.split(values, [7, 10, 13, 16, 19, 20], axis=1)
        self._last_shear_change, anchors, normals, moorings, clearances = columns
        *mooring, strength, stiffening, self._greatest, self._last_step = self._body.comm.allreduce(
            shared[:1].tolist()
        )[0]
        tether = replace(self._memory.tether, normals=normals, moorings=moorings, strength=strength)
        tether = replace(tether, obstacle_mooring=np.array(mooring))
        multipliers = multipliers.reshape(len(values), len(self.now.faces), 4).swapaxes(0, 1)
        self._memory = Memory(multipliers, anchors, clearances[:, 0], tether, stiffening)
        self._accepted = self._memory, replace(self.now, t=t)

    def advice_at_limit(self) -> str:
        return "The force on an obstacle has reached the most that the part can carry." * bool(self.kinds)

    def measure(self, nodal_forces: NDArray) -> dict[str, Any]:
        return self.now.results(self.surface)

    def placed(self, y: NDArray) -> NDArray:
        """Points of the obstacle, where they now are."""
        centre = self._motion.centre
        return centre + self._coordinates[:3] + (y - centre) @ rotation(self._coordinates[3:])[0].T

    def distances(self, x: NDArray) -> NDArray:
        """Of any points from the obstacle as it now lies."""
        return least(self.shape.gaps(self._in_frame(x, self._coordinates)))

    def impose(self, values: NDArray, x: NDArray) -> None:
        self._coordinates = self._coordinates.copy()
        self._coordinates[self._driven] = values

    def impose_change(self, changes: NDArray, dx: NDArray) -> None:
        self._change[self._driven] = changes

    def equations(self, x: NDArray, residual: NDArray) -> NDArray:
        tether = self._memory.tether.obstacle_force(self._coordinates[:3]) / self._body.comm.size
        return (self.surface.weights @ self.now.forces + tether)[self._driven[:3]]

    def linearised(self, changes: NDArray, dx: NDArray, residual_change: NDArray) -> NDArray:
        springs = self._memory.tether.strength * self._memory.tether.obstacle_springs / self._body.comm.size
        return (self._resultant_change + springs * self._change[:3])[self._driven[:3]]

    def scales(self, stress: float, strain: float) -> float:
        return stress * self._body.cell_volume / self._body.cell_size * self._body.cell_count**0.5

    def _least_stiffening(self, touch: Touch) -> float:
        """A pressed surface wrinkles unless the penalty outweighs the pressure. It grows in steps, which are rare."""
        forces = self.surface.weights * touch.pressure
        weighted, force = total(self._body.comm, np.array([forces @ (touch.pressure / self._moduli), forces.sum()]))
        return float(2 ** np.floor(np.log2(1 + weighted / force))) if force > 0 else 1.0

    def _positions(self) -> NDArray:
        return self.surface.x + self.surface.at(self._body.u.x.array)

    def _in_frame(self, x: NDArray, coordinates: NDArray) -> NDArray:
        return self._motion.centre + (x - self._motion.centre - coordinates[:3]) @ rotation(coordinates[3:])[0]

    def _touch(self, x: NDArray, coordinates: NDArray) -> Touch:
        memory, y = self._memory, self._in_frame(x, coordinates)
        gaps, shift = self.shape.gaps(y), self._relief - memory.clearances
        law = memory.stiffening * self._penalty, 0.0 if self._seating else self._friction, 1e-12 * self.extent
        faces = [
            tractions(face._replace(gap=face.gap + shift), y - memory.anchors, stored, *law)
            for face, stored in zip(gaps, memory.multipliers)
        ]
        return Touch(self._t, x, y, coordinates, [face._replace(gap=face.gap + self._relief) for face in gaps], faces)

    def _plunge(self, start: Touch, end: NDArray) -> float:
        """How much deeper than at the start any of this rank's points gets, on its straight way to the end."""
        longest = np.linalg.norm(end - start.y, axis=1).max(initial=0.0)
        if (count := int(min(np.nan_to_num(longest / (0.4 * self.shape.thinness())), 1e6)) + 1) > 100:
            return count * self.shape.thinness() / 100
        ways = (start.y + share * (end - start.y) for share in np.linspace(0, 1, count + 1)[1:])
        deepest = np.min([least(self.shape.gaps(y)) for y in ways], axis=0) + self._relief
        return float(np.max(np.minimum(start.gap, 0) - deepest, initial=0.0))

    def _require_right_side(self) -> None:
        body = self._body
        inside = self.distances(body.nodes[: body.owned_nodes]) < -1e-9 * body.kinematics.size
        if (share := np.divide(*total(body.comm, np.array([inside.sum(), len(inside)])))) > 0.6:
            raise SetupError(
                f"{100 * share:.0f} % of the part starts inside the obstacle, so its normal points the wrong way. A "
                "plane's normal points out of the obstacle, inside=True makes a cavity, and the rubber is to the left "
                "of a profile."
            )

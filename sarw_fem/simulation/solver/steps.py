"""One step along the load path: predict, correct, and say what went wrong."""

import itertools
from dataclasses import dataclass

import basix
import numpy as np
from numpy.typing import NDArray

from ...materials.foundations import symmetric
from ...materials.foundations.law import Deformation
from .. import jit
from ..parallel import largest, total
from .newton import INVERTED, Newton

LEAPT = "the step passed through an obstacle or turned a connector too far"

_PREDICTOR_STATES = 5
# A tangent step overshoots at a clamped edge, the more so the finer the mesh. Multigrid fails on the indefinite
# tangent there, so with it such a step may change no cell's deformation gradient by more than this.
_ITERATIVE_REACH = 0.25
_ITERATIVE_DILATION = 0.03


@dataclass
class Trial:
    """The end of a step, which is an equilibrium unless there is a ``failure``."""

    t: float
    x: NDArray
    failure: str | None = None
    jumped: bool = False
    """Newton's method moved it further than the predictor had, so it may be on another branch."""
    stable: bool | None = None
    errors: tuple[float, float] = 0.0, 0.0
    """Of a path-dependent step, over what is allowed: in the loads and in the materials."""
    iterations: int = 0


class Steps:
    """Holds the last accepted state, ``x`` at load factor ``t``, and a few before it."""

    def __init__(self, newton: Newton) -> None:
        self._newton, self._system = newton, newton.system
        body = self._system.body
        self._gradient = jit.expression(body.comm, body.F, basix.geometry(body.cell).mean(axis=0, keepdims=True))
        self._rounding = 1e-12 * body.kinematics.size
        self._iterations = 0
        self.restart(0.0, np.zeros(self._system.size))

    def restart(self, t: float, x: NDArray) -> None:
        """Put the body and the loads in this state, and forget how it was reached."""
        self.t, self.x, self._past = t, x, [(t, x)]
        self.restore()
        self._F = self._centre_gradients()
        self._system.accept()

    def restore(self) -> None:
        """Go back to the accepted state."""
        self._system.restore()
        self._system.set_load_factor(self.t)
        self._newton.move_to(self.x)

    def forget_past(self) -> None:
        """The path has a corner here, so the next step starts along the tangent."""
        self._past = self._past[-1:]

    def accept(self, trial: Trial) -> None:
        earlier = self._past if trial.t != self.t else []
        self.t, self.x, self._F = trial.t, trial.x, self._centre_gradients()
        self._past = [*earlier, (self.t, self.x)][-_PREDICTOR_STATES if self._system.smooth else -2 :]
        self._system.accept()

    def attempt(self, t: float, target: float) -> Trial:
        """Try to step to t, or to a nearer load factor."""
        newton, system = self._newton, self._system
        x, wanted = self._extrapolate(t), system.constraints.displacements(t)
        # Supports that are far from their extrapolation have turned a corner, and the past is no guide.
        if (
            len(self._past) == 1
            or self.miss(wanted, x) > 0.3 * self.miss(wanted, self.x) + self._rounding
            or self._loads_turn(t)
        ):
            x, self._past = self.x.copy(), self._past[-1:]
        failure = self._impose(t, wanted, x, always=len(self._past) == 1)
        if newton.iterative and t != self.t and failure in (None, INVERTED):
            reach = self._reach()
            if reach > 1:
                t, x = self.t + (t - self.t) / np.ceil(reach), self.x + (x - self.x) / np.ceil(reach)
                failure = self._impose(t, system.constraints.displacements(t), x, always=False)
        guess = x.copy()
        failure = failure or self._flipped() or self._correct(x, on_the_way=t != target) or self._flipped()
        floor = 1e-7 * self._size(x) + self._rounding * np.sqrt(system.body.cell_count)
        jumped = self._size(x - guess) > self._size(guess - self.x) + floor
        return Trial(
            t, x, failure, jumped, errors=(0.0, 0.0) if failure else system.step_errors(), iterations=self._iterations
        )

    def repeat(self, trial: Trial) -> Trial:
        """Go to an equilibrium that was found earlier, however far it is."""
        x = trial.x.copy()
        self._system.set_load_factor(trial.t)
        return Trial(trial.t, x, self._newton.move_to(x) or self._correct(x, on_the_way=False), trial.jumped)

    def miss(self, wanted: NDArray, x: NDArray) -> float:
        """How far the supports are, in the state x, from the wanted displacements."""
        system = self._system
        return largest(system.comm, abs(wanted - x[system.u])[system.constraints.prescribed])

    def supports_curve(self, t: float) -> bool:
        """Whether supports or loads stray far from a straight line on the way to t. A full turn ends where it began."""
        system, share = self._system, 0.382  # No whole number of turns is also whole at this share.
        for i, (start, between, end) in enumerate(
            zip(*(system.waypoints(self.t + s * (t - self.t)) for s in (0, share, 1)))
        ):
            stray, travel, size = (
                largest(system.comm, abs(d)) for d in (between - start - share * (end - start), end - start, between)
            )
            floor = 1e-6 * (system.body.kinematics.size if i == 0 else size)
            if stray > (0.03 * travel + 1e-4 * size if system.path_dependent else 0.3 * travel + floor):
                return True
        return False

    def _correct(self, x: NDArray, on_the_way: bool) -> str | None:
        """Newton's method, as often as the loads ask for it. ``newton.norms`` are left as those of the first time."""
        newton, first = self._newton, None
        for rounds in itertools.count():
            if failure := newton.solve(x, on_the_way) or (LEAPT if self._system.has_leapt() else None):
                return failure
            first = first or newton.norms
            outcome = self._system.improve(rounds, recorded=not on_the_way or self._system.body.remembers)
            if not outcome.again or (failure := newton.move_to(x)):
                break
        newton.norms = first or []
        self._iterations = len(newton.norms) - 1
        return failure or outcome.failure

    def gives_way(self) -> bool:
        """Whether the last step moved the part far more for its load than the path as a whole did."""
        if len(self._past) < 2:
            return False
        t, x = self._past[-2]
        return self._size(self.x - x) * abs(self.t) > 5 * self._size(self.x) * abs(self.t - t)

    def _loads_turn(self, t: float) -> bool:
        """Whether an obstacle, or another load that is followed closely, changes its course on the way to t."""
        system, before = self._system, self._past[-2][0]
        for first, now, then in list(zip(*(system.waypoints(each) for each in (before, self.t, t))))[1:]:
            expected = (now - first) * (t - self.t) / (self.t - before)
            stray, size = largest(system.comm, abs(then - now - expected)), largest(system.comm, abs(now))
            if stray > 0.7 * largest(system.comm, abs(expected)) > 1e-9 * size:
                return True
        return False

    def _reach(self) -> float:
        """How many times too far the first guess has gone for the iterative solver."""
        change, comm = self._centre_gradients() - self._F, self._system.comm
        if len(self._past) == 1:
            return largest(comm, abs(change)) / _ITERATIVE_REACH
        # An extrapolation that loses the volume leaves stresses that no equilibrium has.
        before, after = (Deformation.of(F.transpose(1, 2, 0)).J for F in (self._F, self._F + change))
        return (largest(comm, abs(after - before)) / _ITERATIVE_DILATION) ** 0.5

    def _size(self, x: NDArray) -> float:
        return float(np.sqrt(total(self._system.comm, np.sum(x[self._system.u] ** 2))))

    def _impose(self, t: float, wanted: NDArray, x: NDArray, always: bool) -> str | None:
        """Apply the loads of t to the guess x, and move the body there. It follows along the tangent if need be."""
        system, newton, held = self._system, self._newton, self._system.constraints.prescribed
        system.set_load_factor(t)
        system.place(x)
        if system.has_leapt():
            return LEAPT
        for load in system.loads:
            load.begin_step()
        # With contact, Newton's own first step is the safer, unless supports must move.
        if ((always and system.smooth) or self.miss(wanted, x) > self._rounding) and (
            failure := newton.move_to(x) or newton.predict(x, np.where(held, wanted - x[system.u], 0.0))
        ):
            return failure
        x[system.u][held] = wanted[held]
        return newton.move_to(x) or (LEAPT if system.has_leapt() else None)

    def _extrapolate(self, t: float) -> NDArray:
        """Newton's polynomial through the past states, newest first, for as long as its terms shrink."""
        times, table = (list(column) for column in zip(*reversed(self._past)))
        x, factor, previous = table[0].copy(), 1.0, np.inf
        for order in range(1, len(times)):
            table = [(table[i] - table[i + 1]) / (times[i] - times[i + order]) for i in range(len(table) - 1)]
            factor *= t - times[order - 1]
            size = abs(factor) * self._size(table[0])
            if size > 0.7 * previous:
                break
            x += factor * table[0]
            previous = size
        return x

    def _flipped(self) -> str | None:
        """Refuse a step in which a fibre turns by a right angle: a body squeezed through itself also has J > 0."""
        turn = self._F.transpose(0, 2, 1) @ self._centre_gradients()
        turn = turn + turn.transpose(0, 2, 1)
        six = [turn[:, i, j] for i, j in symmetric.PAIRS]
        minors = np.array([six[0], six[0] * six[1] - six[3] ** 2, symmetric.determinant(six)])
        return INVERTED if self._system.comm.allreduce(int((minors <= 0).any())) else None

    def _centre_gradients(self) -> NDArray:
        body = self._system.body
        return self._gradient.eval(body.mesh, body.domain.owned_cells).reshape(-1, 3, 3)

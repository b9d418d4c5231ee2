"""One increment of the load factor: predict, correct, and say what went wrong."""

import contextlib
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from ....materials.foundations import symmetric
from ... import tolerances
from ...body.kernels.gradients import Gradients
from ...parallel import anywhere, largest
from ...system.rubber import INVERTED
from ...system.system import TOO_FAR, System
from ...terms.interfaces import State, Step, StepError
from ...terms.load_path import LoadPath
from ...terms.unknowns import Kind
from .newton import LINEAR_FAILURE, Newton
from .predictor import Predictor, displacement_norm

RAN_AWAY = "the part did not come to rest"

# Of the part's size.
_ROUNDING = 1e-12


@dataclass
class Trial:
    """A step from the load factor ``start`` to t. It ends in an equilibrium unless there is a ``failure``."""

    start: float
    t: float
    failure: str | None = None
    norms: list[float] = field(default_factory=list)
    """Newton's residuals."""
    errors: list[StepError] = field(default_factory=list)
    accurate_length: float = np.inf
    jumped: bool = False
    """Whether Newton's method moved it further than the predictor had, so that it may be on another path."""
    stable: bool | None = None
    is_snap: bool = False

    @property
    def length(self) -> float:
        """The length of the step in load factor."""
        return abs(self.t - self.start)


class Increments:
    """Tries steps from the system's accepted state. The system is left at the end of the last."""

    path: LoadPath

    def __init__(self, newton: Newton) -> None:
        self._newton = newton
        self._system: System = newton.system
        body = self._system.body
        self.predictor = Predictor(self._system)
        self._centre_gradients = Gradients(body, body.middle)
        self._rounding = _ROUNDING * body.kinematics.size
        self._lengths = body.cell_size / self._system.scales.unknowns()
        """What turns a change of each unknown into a displacement."""
        self.guess_tolerance = tolerances.GUESS
        self._straight_until = 0.0
        self._F = np.empty((0, 3, 3))
        self._was_crushed = False

    def head_for(self, stop: float) -> None:
        """Begin a segment that ends at this load factor."""
        if self._system.has_hysteresis:
            self._straight_until = self.path.straight_until(self._system.accepted_t, stop)

    def restart(self, state: State | None = None) -> None:
        """Go to this state, or else back to the accepted one, and forget the steps that led there."""
        if state:
            self._system.load(state)
        else:
            self._system.restore()
            self._system.accept()
        self._remember()
        self.predictor.forget()

    def accept(self) -> None:
        """Make the last trial the accepted state."""
        self._system.accept()
        self._remember()

    def has_run_away(self, start: NDArray) -> bool:
        """Whether the system is further from that state than any snap would take it."""
        system = self._system
        change = system.layout.split(system.x - start)
        moved = np.append(change.u, change.all_scalars[system.layout.of_kind(Kind.FREE_TRAVEL)])
        return largest(system.comm, abs(moved)) > tolerances.FARTHEST * system.body.kinematics.size

    def attempt(self, t: float, load_point: float | None = None) -> Trial:
        """Try to step to t or, with the iterative solver, to a nearer load factor.

        If a ``load_point`` is given, a state short of it need not be precise.
        """
        system = self._system
        start, x = system.accepted_t, system.accepted_x
        extrapolated = self.predictor.extrapolate(self.path, t) if t != start else None
        along_tangent = extrapolated is None and t != start
        failure = self._guess(Step(t, self._straight_until, along_tangent), extrapolated)
        if self._newton.linearisation.iterative and along_tangent and failure in (None, INVERTED):
            pieces = np.ceil(largest(system.comm, abs(self._gradients() - self._F)) / tolerances.ITERATIVE_STRAIN)
            if pieces > 1:
                t = start + (t - start) / pieces
                failure = self._guess(Step(t, self._straight_until, along_tangent), x + (system.x - x) / pieces)
        elif self._newton.linearisation.iterative and extrapolated is not None and self._has_overshot(t):
            t = (start + t) / 2
            failure = self._guess(Step(t, self._straight_until, False), self.predictor.extrapolate(self.path, t))
        if failure := failure or self._fibre_turned_over():
            return Trial(start, t, failure)
        guess = system.x
        origin = x if extrapolated is None else extrapolated
        if not system.is_smooth and self.has_run_away(origin):
            return Trial(start, t, RAN_AWAY)
        trial = Trial(start, t, self._solve(precise=load_point in (None, t)), self._newton.norms)
        if not system.is_smooth and self.has_run_away(origin):
            trial.failure = RAN_AWAY
        predicted, corrected, whole = (
            displacement_norm(system, each) for each in (guess - x, system.x - guess, system.x)
        )
        noise = tolerances.JUMP_FLOOR * whole + self._rounding * np.sqrt(system.body.cell_count)
        trial.jumped = corrected > predicted + noise
        trial.failure = trial.failure or self._fibre_turned_over()
        trial.errors = [] if trial.failure else system.step_errors()
        return trial

    def _remember(self) -> None:
        self._F = self._gradients()
        self._was_crushed = self._system.rubber.is_crushed
        self.predictor.add(self._system.accepted_t, self._system.accepted_x)

    def _guess(self, step: Step, extrapolated: NDArray | None) -> str | None:
        """Move the system to a first guess that meets the supports. The rest follows them along the tangent."""
        system = self._system
        x = system.accepted_x if extrapolated is None else extrapolated
        system.set_load_factor(step.t)
        prescribed = system.prescribed(x)
        placed = system.place(x)
        if system.is_too_far(placed):
            return TOO_FAR
        system.begin_step(step, placed)
        change = prescribed - x
        supports_move = largest(system.comm, abs(change * self._lengths)) > self._rounding
        if supports_move or (extrapolated is None and step.turns):
            with system.frozen(accepted=True) if extrapolated is None else contextlib.nullcontext():
                if failure := system.move_to(x):
                    return failure
            imbalance = system.residual + system.tangent(change)
            if system.scales.norm(imbalance, system.scales.weights()) > tolerances.RESIDUAL:
                if (correction := self._newton.linearisation.solve(imbalance, self.guess_tolerance)) is None:
                    return LINEAR_FAILURE
                # The tangent takes the nodes of a sliding face along with the supports.
                prescribed = x + system.layout.join(system.expand(change - correction))
                prescribed = np.where(system.given, x + change, prescribed)
        return system.move_to(prescribed) or (TOO_FAR if system.is_too_far(system.layout.split(system.x)) else None)

    def _solve(self, precise: bool) -> str | None:
        system = self._system
        failure = self._newton.solve(precise)
        while not failure and system.revise():
            failure = system.move_to(system.x) or self._newton.solve(precise)
        return failure or system.fault() or (TOO_FAR if system.is_too_far(system.layout.split(system.x)) else None)

    def _has_overshot(self, t: float) -> bool:
        """Whether a long extrapolation has crushed the first node. Multigrid would be slow from such a guess."""
        is_far = self.predictor.reach(t) > tolerances.FAR_EXTRAPOLATION
        return is_far and self._system.rubber.is_crushed and not self._was_crushed

    def _fibre_turned_over(self) -> str | None:
        """Refuse a step in which a fibre turns by a right angle: a body squeezed through itself also has J > 0."""
        turn = self._F.transpose(0, 2, 1) @ self._gradients()
        six = [turn[:, i, j] + turn[:, j, i] for i, j in symmetric.PAIRS]
        minors = np.array([six[0], six[0] * six[1] - six[3] ** 2, symmetric.determinant(six)])
        return INVERTED if anywhere(self._system.comm, minors <= 0) else None

    def _gradients(self) -> NDArray:
        return self._centre_gradients(self._system.body.domain.owned_cells).reshape(-1, 3, 3)

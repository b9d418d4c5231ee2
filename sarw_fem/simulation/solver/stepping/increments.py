"""One increment of the load factor: predict, correct, and say what went wrong."""

import contextlib
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from ....materials.foundations import symmetric
from ... import tolerances
from ...body.kernels.gradients import Gradients
from ...parallel import anywhere, largest
from ...system.system import INVERTED, System
from ...terms.interfaces import StatefulTerm, StepError, Table
from ...terms.load_path import LoadPath
from ...terms.unknowns import Kind, Unknowns
from .newton import LINEAR_FAILURE, Newton
from .predictor import Predictor, displacement_norm

TOO_FAR = "the step passed through an obstacle or another surface, or turned one or a connector too far"
RAN_AWAY = "the part did not come to rest"

# Of the part's size.
_ROUNDING = 1e-12


@dataclass
class Trial:
    """The end of a step, which is an equilibrium unless there is a ``failure``."""

    t: float
    x: NDArray
    failure: str | None = None
    norms: list[float] = field(default_factory=list)
    """Of Newton's residuals."""
    errors: list[StepError] = field(default_factory=list)
    jumped: bool = False
    """Newton's method moved it further than the predictor had, so it may be on another path."""
    stable: bool | None = None
    snapped_from: float | None = None
    """The load factor before a snap that ends here."""


@dataclass(frozen=True)
class Snapshot:
    """An accepted state."""

    t: float
    x: NDArray
    tables: dict[StatefulTerm, Table]


class Increments:
    """Holds the accepted state, ``x`` at the load factor ``t``, and tries steps from it."""

    def __init__(self, newton: Newton, path: LoadPath) -> None:
        self._newton = newton
        self._system: System = newton.system
        body = self._system.body
        self.predictor = Predictor(self._system, path)
        self._centre_gradients = Gradients(body, body.middle)
        self._rounding = _ROUNDING * body.kinematics.size
        self._rotations = np.array([each.kind is Kind.ROTATION for each in self._system.layout.scalars], dtype=bool)
        self._lengths = body.cell_size / self._system.scales.unknowns()
        """What turns a change of each unknown into a displacement."""
        self.guess_tolerance = tolerances.GUESS
        self.t = 0.0
        self.x = np.zeros(self._system.layout.size)
        self._F = np.empty((0, 3, 3))

    def restart(self, t: float, x: NDArray) -> None:
        """Make this the accepted state, with no past."""
        self.t = t
        self.x = x
        self.restore()
        self.accept(Trial(t, self._system.x))
        self.predictor.forget()

    def snapshot(self) -> Snapshot:
        return Snapshot(self.t, self.x, self._system.tables())

    def go_back(self, snapshot: Snapshot) -> None:
        """To a state that was accepted earlier, or in another run."""
        for term, table in snapshot.tables.items():
            term.load(table, snapshot.t)
        x = self._system.layout.split(snapshot.x)
        for interaction in self._system.interactions:
            interaction.restore_tractions(x)
        self.restart(snapshot.t, self._system.layout.join(x))

    def has_run_away(self, start: NDArray) -> bool:
        """Whether the system is further from that state than any snap would take it."""
        system = self._system
        change = system.layout.split(system.x - start)
        moved = [change.u.ravel(), *(change.scalars[contact] for contact in system.contacts)]
        return largest(system.comm, abs(np.concatenate(moved))) > tolerances.FARTHEST * system.body.kinematics.size

    def restore(self) -> None:
        """Put the system back in the accepted state."""
        self._system.reject()
        self._system.set_load_factor(self.t)
        self._system.move_to(self.x)

    def accept(self, trial: Trial) -> None:
        """The system is still in the trial's state."""
        self.t = trial.t
        self.x = trial.x
        self._F = self._gradients()
        self.predictor.add(trial.t, trial.x)
        self._system.accept()

    def attempt(self, t: float, load_point: float | None = None) -> Trial:
        """Try to step to t or, with the iterative solver, to a nearer load factor.

        If a ``load_point`` is given, a state short of it need not be precise.
        """
        system = self._system
        extrapolated = self.predictor.extrapolate(t) if t != self.t else None
        failure = self._guess(t, extrapolated)
        along_tangent = extrapolated is None and t != self.t
        if along_tangent:
            for contact in system.contacts:
                contact.path.forget()
        if self._newton.linearisation.iterative and along_tangent and failure in (None, INVERTED):
            pieces = np.ceil(largest(system.comm, abs(self._gradients() - self._F)) / tolerances.ITERATIVE_STRAIN)
            if pieces > 1:
                t = self.t + (t - self.t) / pieces
                failure = self._guess(t, self.x + (system.x - self.x) / pieces)
        if failure := failure or self._fibre_turned_over():
            return Trial(t, system.x, failure)
        guess = system.x
        failure = self._solve(precise=load_point in (None, t))
        trial = Trial(t, system.x, failure, self._newton.norms)
        if system.contacts and self.has_run_away(self.x if extrapolated is None else extrapolated):
            trial.failure = RAN_AWAY
        predicted, corrected, whole = (displacement_norm(system, x) for x in (guess - self.x, trial.x - guess, trial.x))
        noise = tolerances.JUMP_FLOOR * whole + self._rounding * np.sqrt(system.body.cell_count)
        trial.jumped = corrected > predicted + noise
        trial.failure = trial.failure or self._fibre_turned_over()
        trial.errors = [] if trial.failure else system.step_errors()
        return trial

    def _guess(self, t: float, extrapolated: NDArray | None) -> str | None:
        """Move the system to a first guess at t that meets the supports. The rest follows them along the tangent."""
        system = self._system
        x = self.x if extrapolated is None else extrapolated
        system.set_load_factor(t)
        prescribed = system.prescribed(x)
        placed = system.place(x)
        if self._is_too_far(placed):
            return TOO_FAR
        system.begin_step(placed)
        change = prescribed - x
        supports_move = largest(system.comm, abs(change * self._lengths)) > self._rounding
        if supports_move or (extrapolated is None and t != self.t):
            with system.holding_contacts(accepted=True) if extrapolated is None else contextlib.nullcontext():
                if failure := system.move_to(x):
                    return failure
            imbalance = system.residual + system.tangent(change)
            if system.scales.norm(imbalance, system.scales.weights()) > tolerances.RESIDUAL:
                if (step := self._newton.linearisation.solve(imbalance, self.guess_tolerance)) is None:
                    return LINEAR_FAILURE
                # The tangent takes the nodes of a sliding face along with the supports.
                prescribed = x + system.layout.join(system.expand(change - step))
                prescribed = np.where(system.given, x + change, prescribed)
        return system.move_to(prescribed) or (TOO_FAR if self._is_too_far(system.layout.split(system.x)) else None)

    def _solve(self, precise: bool) -> str | None:
        system = self._system
        failure = self._newton.solve(precise)
        while not failure and system.revise():
            failure = system.move_to(system.x) or self._newton.solve(precise)
        if failure:
            return failure
        if (slides := system.constraints.slides) and (face := slides.lost_face()):
            return f"{face.name!r} could not be kept on its surface, since another condition moves its nodes off"
        return TOO_FAR if self._is_too_far(system.layout.split(system.x)) else None

    def _is_too_far(self, x: Unknowns) -> bool:
        system = self._system
        turns = system.layout.scalar_values(system.layout.join(x) - self.x)[self._rotations]
        if (abs(turns) > tolerances.LARGEST_ROTATION).any():
            return True
        return any(contact.is_too_far(x) for contact in system.contacts)

    def _fibre_turned_over(self) -> str | None:
        """Refuse a step in which a fibre turns by a right angle: a body squeezed through itself also has J > 0."""
        turn = self._F.transpose(0, 2, 1) @ self._gradients()
        six = [turn[:, i, j] + turn[:, j, i] for i, j in symmetric.PAIRS]
        minors = np.array([six[0], six[0] * six[1] - six[3] ** 2, symmetric.determinant(six)])
        return INVERTED if anywhere(self._system.comm, minors <= 0) else None

    def _gradients(self) -> NDArray:
        return self._centre_gradients(self._system.body.domain.owned_cells).reshape(-1, 3, 3)

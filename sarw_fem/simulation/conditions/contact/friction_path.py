"""What friction keeps of the path from step to step: the energy that it has dissipated, and how the points moved."""

from collections.abc import Sequence

from mpi4py import MPI

import numpy as np

from ... import tolerances
from ...geometry.vectors import cross, dot, unit
from ...parallel import total
from ...terms.interfaces import Step, StepError
from .contact_state import ContactState


class FrictionPath:
    """The history of one contact's friction, and the error that a step makes in it."""

    def __init__(self, comm: MPI.Comm, point_count: int) -> None:
        self._comm = comm
        self.dissipated = 0.0
        self.greatest_force = 0.0
        """In any trial so far. One that was rejected already tells the scale of those that follow."""
        self.slip_rate = np.zeros((point_count, 3))
        self.force_rate = 0.0
        """Both in the last step, for a unit of load factor."""
        self.last_step = 0.0
        self._straight_until = 0.0

    def step_error(self, last: ContactState, now: ContactState) -> StepError | None:
        """A step sees only where each point ends, so it must be short where the force changes or the slip turns."""
        force = float(total(self._comm, now.weights @ now.pressure))
        self.greatest_force = max(self.greatest_force, force)
        if not self.greatest_force:
            return None
        rise = self._rise(last, now)
        steps_to_go = max((self._straight_until - now.t) / (now.t - last.t), 0.0)
        foreseen = tolerances.FORESEEN_SHARE * (force + rise * steps_to_go)
        scale = np.clip(foreseen, self.greatest_force, tolerances.MOST_FORESEEN * self.greatest_force)
        first_order = max(
            abs(rise) / scale / tolerances.FRICTION_FORCE_CHANGE,
            self._lag_force(last, now) / self.greatest_force / tolerances.FRICTION_LAG,
            self._shortfall_at_a_peak(rise, abs(now.t - last.t)) / self.greatest_force / tolerances.PEAK_SHORTFALL,
        )
        return StepError(float(first_order**2), tolerances.SHORTEST_FOR_FRICTION)

    def save(self) -> list[float]:
        """The numbers for a checkpoint that are the same on every rank."""
        return [self.dissipated, self.greatest_force, self.last_step, self.force_rate]

    def load(self, shared: Sequence[float]) -> None:
        """Take the numbers that ``save`` gave."""
        self.dissipated, self.greatest_force, self.last_step, self.force_rate = shared

    def begin_step(self, step: Step) -> None:
        """Start a trial. Where the loads turn, the last rates are forgotten."""
        self._straight_until = step.straight_until
        if step.turns:
            self.slip_rate = np.zeros_like(self.slip_rate)
            self.force_rate = 0.0

    def step_dissipation(self, last: ContactState, now: ContactState) -> float:
        """A point that lifts off has slipped for about half of the step."""
        slip = np.linalg.norm(now.slip, axis=1) * np.where(now.pressure > 0, now.slips, 0.5)
        shear = sum(each.law.friction * each.weights * each.pressure for each in (last, now)) / 2
        return float(total(self._comm, shear @ slip))

    def accept(self, last: ContactState, now: ContactState) -> None:
        """Add a step's dissipation, and keep its rates of slip and of force."""
        self.dissipated += self.step_dissipation(last, now)
        if now.t != last.t:
            self.last_step = abs(now.t - last.t)
            self.slip_rate = now.slip / self.last_step
            self.force_rate = self._rise(last, now) / self.last_step

    def _rise(self, last: ContactState, now: ContactState) -> float:
        """The rise of the summed pressure in a step."""
        return float(total(self._comm, now.weights @ now.pressure - last.weights @ last.pressure))

    def _shortfall_at_a_peak(self, rise: float, step: float) -> float:
        """How far the force falls short of its course where it stops rising.

        The part may slip suddenly there, and a long step would pass that and slide on.
        """
        expected = self.force_rate * step
        was_rising = expected > tolerances.LEAST_RISE * self.greatest_force
        return expected - rise if was_rising and rise < tolerances.PEAK_SLOPE * expected else 0.0

    def _lag_force(self, last: ContactState, now: ContactState) -> float:
        """Friction opposes the chord of the step's slip, which lags by half of the angle that the slip turns in it."""
        step = abs(now.t - last.t)
        sideways = unit(cross(now.traction, now.slip))
        turn = dot(unit(now.carried_from(last, self.slip_rate)), sideways) * last.slips * now.slips
        lag = turn * step / (step + self.last_step)
        return float(
            np.linalg.norm(total(self._comm, (now.law.friction * now.weights * now.pressure * lag) @ sideways))
        )

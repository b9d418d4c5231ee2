"""The work that is done on the rubber, step by step, beside the energy that it stores and dissipates."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from .. import tolerances
from ..body.body import Body
from ..parallel import total
from ..terms.interfaces import Energies, Inequality, Loss, Step, StepError, Table, Term
from ..terms.unknowns import Unknowns
from .changing_fields import ChangingFields
from .rubber import NEGLIGIBLE, Rubber
from .thermal_work import ThermalForces

# In a hold, an error is still measured against this share of the greatest work so far.
_REMEMBERED_WORK = 0.02


@dataclass(frozen=True)
class _Step:
    energies: Energies
    """At its end."""
    gain: float
    """Of both together."""
    work: float
    """Of the loads and the temperature, by the trapezoidal rule."""
    error_bound: float
    """Of that rule, if each nodal force goes one way."""
    thermal_work: float
    thermal_bound: float
    """The temperature's shares of both."""
    thermal_forces: ThermalForces | None


@dataclass
class Snap:
    """The energies of a snap."""

    stored: float
    """Before it."""
    released: float = 0.0


class WorkAccount(Term):
    """The work comes from the external forces and the energy from the laws, so each checks the other."""

    key = "work"

    def __init__(self, body: Body, rubber: Rubber, conditions: Sequence[Term], fields: ChangingFields) -> None:
        self._body = body
        self._conditions = conditions
        self._fields = fields
        inequalities = [term for term in conditions if isinstance(term, Inequality)]
        self._inequalities = inequalities if any(term.has_hysteresis for term in inequalities) else []
        """If any of them dissipates, their forces on the nodes are not the external ones."""
        self._rubber = rubber
        self._floor = NEGLIGIBLE * rubber.rest.root_mean_square * body.volume
        self._t = 0.0
        self._trial_t = 0.0
        self._u = np.zeros((body.owned_nodes, body.components))
        self._forces = self._u
        self._trial_forces = self._u
        self._step: _Step | None = None
        self._energies = Energies(0.0, 0.0)
        self._work = 0.0
        self._greatest_work = 0.0
        self._thermal_work = 0.0
        self._thermal_forces: ThermalForces | None = None
        self._released = 0.0
        self._snap: Snap | None = None
        self.imbalance = 0.0
        """The work less the energy, since this solve started or resumed."""
        self.allowed_imbalance = self._floor

    def rubber_energy(self) -> float:
        """What the rubber stores in the trial or, if no step is being tried, in the accepted state."""
        return (self._energies if self._trial_t == self._t else self._trial_step().energies).stored

    def begin_step(self, step: Step, guess: Unknowns) -> None:
        self._trial_t = step.t

    def set_forces(self, external: NDArray) -> None:
        """Take the external forces on the owned nodes in the trial."""
        self._trial_forces = external
        self._step = None

    def begin_snap(self) -> None:
        """Start a snap. From now on, work that the part neither stores nor dissipates goes into the damping."""
        self._snap = Snap(self._energies.stored)

    def end_snap(self, counts: bool = True) -> Snap:
        """A part that was unloaded has only flown across a gap, which a smaller load would have done too."""
        snap = self._snap or Snap(0.0)
        self._snap = None
        snap.released = max(snap.released, 0.0) if counts and snap.stored > self._floor else 0.0
        self._released += snap.released
        return snap

    def loses_energy(self) -> bool:
        """Whether the trial has lost more than the rule for the work can explain, as it does in a snap."""
        step = self._trial_step()
        return not self._fields.changes_laws and step.work - step.gain > self._allowed_error(step)

    def step_error(self) -> StepError | None:
        if self._trial_t == self._t or self._fields.changes_laws:
            return None
        step = self._trial_step()
        error = abs(step.work - step.gain)
        if self._body.has_memory:
            allowed = tolerances.WORK_ERROR * (self._turnover(step) + self._floor)
            return StepError(error / allowed, tolerances.SHORTEST_FOR_MEMORY)
        doubtful = min(step.thermal_bound, step.error_bound - step.thermal_bound)
        ratio = max(
            error / self._allowed_error(step),
            doubtful / (tolerances.THERMAL_WORK_BOUND * self._turnover(step) + self._floor),
        )
        if ratio > 1:
            return StepError(ratio, tolerances.SHORTEST_FOR_ELASTIC_WORK)
        if not self._inequalities:
            return None
        loss = self._loss()
        whole = max(self._greatest_work, abs(self._work + step.work + loss.work))
        error = abs(step.work + loss.work - step.gain - loss.dissipated)
        return StepError(error / (tolerances.FRICTION_WORK_ERROR * whole + self._floor), tolerances.SHORTEST_FOR_WORK)

    def accept(self) -> None:
        step = self._trial_step()
        # A change of the laws' parameters does work that no force shows.
        has_length = self._trial_t != self._t and not self._snap and not self._fields.changes_laws
        if self._snap:
            self._snap.released += step.work - step.gain
        if has_length:
            self.imbalance += step.work - step.gain
            self.allowed_imbalance += step.error_bound + tolerances.WORK_BALANCE * abs(step.work)
        # Where nothing is dissipated, the work is known better from the energy than from a few long steps.
        work = step.work if has_length and (self._body.has_memory or self._inequalities) else step.gain
        self._work += work + self._lost_work(step, has_length)
        self._greatest_work = max(self._greatest_work, self._work)
        # The loads and the temperature share the rule's error as they share its bound.
        share = step.thermal_bound / step.error_bound if step.thermal_bound and not self._fields.changes_laws else 0.0
        self._thermal_work += step.thermal_work + share * (work - step.work)
        self._thermal_forces = step.thermal_forces
        self._energies = step.energies
        self._t = self._trial_t
        self._u = self._body.displacements()[: len(self._u)].copy()
        self._forces = self._trial_forces
        self._step = None

    def reject(self) -> None:
        self._trial_t = self._t

    def results(self) -> dict[str, float]:
        """The work and the energies of the accepted state."""
        stored, dissipated = self._energies
        others = Energies(*np.sum([Energies(), *(term.energies() for term in self._conditions)], axis=0).tolist())
        return {
            "work": self._work + self._released + others.stored - self._thermal_work,
            "stored_energy": stored + others.stored,
            "dissipated_energy": dissipated + self._released + others.dissipated,
            "released_energy": self._released,
        } | ({"thermal_work": self._thermal_work} if self._rubber.temperature else {})

    def save(self) -> Table:
        thermal = [self._thermal_work] if self._rubber.temperature else []
        return Table(shared=[self._work, self._greatest_work, *self._energies, self._released, *thermal])

    def load(self, table: Table, t: float, x: Unknowns) -> None:
        self._work, self._greatest_work, stored, dissipated, self._released, *thermal = table.shared
        self._energies = Energies(stored, dissipated)
        self._thermal_work = sum(thermal)
        self._thermal_forces = None
        self._t = t
        self._snap = None

    def _loss(self) -> Loss:
        return Loss(*np.sum([Loss(), *(term.step_loss() for term in self._inequalities)], axis=0).tolist())

    def _lost_work(self, step: _Step, has_length: bool) -> float:
        """What the inequalities take in the trial. The imbalance gets its difference from what they dissipate."""
        loss = self._loss()
        if not (self._inequalities and (has_length or self._snap)):
            return loss.dissipated
        self.imbalance += loss.work - loss.dissipated
        self.allowed_imbalance += loss.error_bound + tolerances.WORK_BALANCE * abs(loss.work)
        self.allowed_imbalance += 0.0 if has_length else step.error_bound
        return loss.work

    def _turnover(self, step: _Step) -> float:
        dissipation = step.energies.dissipated - self._energies.dissipated
        work = abs(step.work - step.thermal_work) + abs(step.thermal_work)
        return work + dissipation + _REMEMBERED_WORK * self._greatest_work

    def _allowed_error(self, step: _Step) -> float:
        return step.error_bound + tolerances.WORK_BALANCE * self._turnover(step) + self._floor

    def _trial_step(self) -> _Step:
        if self._step is None:
            du = self._body.displacements()[: len(self._u)] - self._u
            work = np.vdot(self._forces + self._trial_forces, du) / 2
            bound = np.linalg.norm(self._trial_forces - self._forces, axis=1) @ np.linalg.norm(du, axis=1) / 2
            energies = self._rubber.trial_energies()
            gain = sum(energies) - sum(self._energies)
            forces = ThermalForces.of(self._body, self._rubber) if self._rubber.temperature else None
            thermal = forces.work_since(self._thermal_forces) if forces and self._thermal_forces else (0.0, 0.0)
            sums = total(self._body.comm, [work + thermal[0], bound + thermal[1], *thermal]).tolist()
            self._step = _Step(energies, gain, *sums, forces)  # type: ignore[call-arg, arg-type]
        return self._step

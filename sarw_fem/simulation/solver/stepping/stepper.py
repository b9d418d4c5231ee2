"""Following the load path. docs/solver.md names each rule, and ``tolerances`` has their numbers."""

import sys
from collections import Counter
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from ....errors import ConvergenceError
from ... import interrupts, tolerances
from ...terms.load_path import LoadPath
from ..linear.sizes import Solver, available_bytes, factorisation_bytes
from .diagnosis import LAST_STATE, explain
from .equilibrium_path import EquilibriumPath
from .increments import TOO_FAR, Increments, Trial
from .newton import DIVERGED, LINEAR_FAILURE, Newton
from .snaps import damp_to_rest
from .step_size import StepSize, accurate_length

NO_REST = "no rest"


class Step(NamedTuple):
    """One that has been accepted."""

    length: float
    norms: list[float]
    is_snap: bool


class Stepper:
    def __init__(self, newton: Newton, path: LoadPath, stability: bool | None) -> None:
        self._newton = newton
        self._system = newton.system
        self._linearisation = newton.linearisation
        self._path = path
        self.increments = Increments(newton, path)
        self.size = StepSize(newton.limits.easy)
        self.equilibrium = EquilibriumPath(newton.linearisation, stability)
        self._softening = 0.0

    @property
    def t(self) -> float:
        return self.increments.t

    def start(self) -> None:
        """Find the equilibrium at the load factor 0, where a load need not be zero and surfaces may overlap."""
        loads = self._system.loads

        def ease_in(share: float | None) -> None:
            for load in loads:
                load.ease_in(share)

        try:
            if sum(load.is_stressed_at_rest() for load in loads):
                self.ramp(ease_in)
            else:
                self.increments.restart(self.t, self.increments.x)
        finally:
            ease_in(None)
        self.settle()

    def settle(self) -> None:
        """Find the equilibrium at the present load factor, and check it."""
        trial = self.increments.attempt(self.t)
        if trial.failure:
            trial = damp_to_rest(self.increments, self._linearisation, self.t)
        if trial.failure:
            self.increments.restore()
            raise ConvergenceError(
                f"No equilibrium was found at load factor {self.t:g}: {trial.failure}. "
                "Let every load start from zero, and any overlap be smaller."
            )
        trial.jumped = False
        self.equilibrium.assess(trial)
        self.equilibrium.accept(self.t, trial)
        self.increments.accept(trial)
        self._system.work.end_snap(counts=False)

    def ramp(self, set_share: Callable[[float], None]) -> None:
        """Bring a change of the equations from none to all of it, at the present load factor."""
        share = 0.0
        step = 1.0
        try:
            set_share(0.0)
            self.increments.restart(self.t, self.increments.x)
            while share < 1 and step > tolerances.SHORTEST_STEP:
                wanted = min(share + step, 1.0)
                set_share(wanted)
                trial = self.increments.attempt(self.t)
                if trial.failure and step < tolerances.SNAP_STEP:
                    trial = damp_to_rest(self.increments, self._linearisation, self.t)
                if trial.failure:
                    step *= tolerances.CUTBACK**2
                    self._linearisation.expire()
                else:
                    share = wanted
                    step /= tolerances.CUTBACK
                    self.increments.accept(trial)
        finally:
            set_share(1.0)

    def advance(self, target: float) -> Iterator[Step]:
        """Go to a load point, by way of every corner of a path."""
        for stop in self._path.stops(self.t, target):
            segment = abs(stop - self.t)
            failures: Counter[str] = Counter()
            if self._system.has_friction:
                straight_until = self._path.straight_until(self.t, stop)
                for contact in self._system.contacts:
                    contact.path.straight_until = straight_until
            while self.t != stop:
                interrupts.check(self._system.comm)
                # A verdict on stability must not rest on a rough state. With contact, that is only near a
                # critical load.
                is_judged = self.equilibrium.is_checked and (
                    not self._system.contacts or self.equilibrium.beyond is not None
                )
                trial = self._attempt(stop, segment, None if is_judged else target)
                if accepted := self._decide(trial, stop, segment, failures):
                    yield self._accept(accepted, segment)

    def _attempt(self, stop: float, segment: float, load_point: float | None) -> Trial:
        bisection = self.equilibrium.bisection_point(self.t, segment)
        wanted = self.size.next_load_factor(self.t, stop if bisection is None else bisection)
        if self._system.has_friction and not self.increments.predictor.is_a_guide(wanted):
            self.size.length = min(self.size.length, tolerances.RESTART_STEP * segment)
            wanted = self.size.next_load_factor(self.t, wanted)
        wanted = self._path.straight_until(self.t, wanted)
        self.increments.guess_tolerance = tolerances.GUESS_NEAR_A_JUMP if self.equilibrium.beyond else tolerances.GUESS
        trial = self.increments.attempt(wanted, load_point)
        if trial.t != wanted:
            self.size.length = abs(trial.t - self.t)
        return trial

    def _decide(self, trial: Trial, stop: float, segment: float, failures: Counter[str]) -> Trial | None:
        """The trial to accept, or None to try again."""
        step = abs(trial.t - self.t)
        if failures.total() and self._newton.at_the_floor and step < tolerances.SHORTEST_AT_THE_FLOOR * segment:
            trial.failure = trial.failure or DIVERGED
        if trial.failure:
            failures[trial.failure] += trial.failure != TOO_FAR
            self._linearisation.expire()
            if self._linearisation.iterative and _iterative_solver_fails(step / segment, failures):
                self._fall_back()
                failures.clear()
                return None
        else:
            accurate = accurate_length(step, trial.errors, segment)
            if step > accurate:
                self.size.refine(step, accurate)
                return None
            self.equilibrium.assess(trial)
            if not self.equilibrium.may_have_left(trial, self.t, segment):
                self.size.grow(step, len(trial.norms) - 1, accurate)
                return trial
            self.equilibrium.beyond = trial
            if trial.jumped:
                self._linearisation.expire()
                self.increments.predictor.forget()
        shortest = tolerances.SHORTEST_TURN if self.equilibrium.beyond else tolerances.SHORTEST_STEP
        is_last = step < shortest * segment or failures.total() > tolerances.MOST_FAILURES
        # Contact snaps too often to close in on each one, unless the part has once found no rest.
        is_early = step < tolerances.SNAP_STEP * segment and self._system.touches() and not failures[NO_REST]
        if is_last or (is_early and trial.failure not in (None, TOO_FAR)):
            if snapped := self._snap(stop, max(step, tolerances.LEAST_SNAP_STEP * segment)):
                failures.clear()
                return snapped
            failures[NO_REST] += 1
        if is_last:
            failure = trial.failure or "the equilibrium was lost"
            raise ConvergenceError(explain(self._system, failure, self._softening, self.equilibrium), self.t)
        self.size.cut_back(step)
        return None

    def _snap(self, stop: float, step: float) -> Trial | None:
        """The path has ended. The part goes to wherever it comes to rest under a slightly higher load, if it does."""
        start = self.t
        self._softening = max(self._softening, self.increments.predictor.softening())
        t = self._path.straight_until(
            start, stop if abs(stop - start) <= step else start + np.sign(stop - start) * step
        )
        trial = damp_to_rest(self.increments, self._linearisation, t)
        if trial.failure:
            return None
        self._softening = 0.0
        trial.jumped = False
        trial.snapped_from = start
        self.equilibrium.assess(trial)
        self.size.length = step
        return trial

    def _accept(self, trial: Trial, segment: float) -> Step:
        work = self._system.work
        if trial.snapped_from is None and work.loses_energy():  # Newton's method has made the snap by itself.
            trial.snapped_from = self.t
            work.begin_snap()
        start = self.t if trial.snapped_from is None else trial.snapped_from
        if self.equilibrium.accept(start, trial):
            self.size.length = tolerances.RESTART_STEP * segment
        self.increments.accept(trial)
        is_snap = False
        if trial.snapped_from is not None:
            self.increments.predictor.forget()
            is_snap = self.equilibrium.report_snap(start, trial.t, work.end_snap())
        return Step(abs(trial.t - start), trial.norms, is_snap)

    def _fall_back(self) -> None:
        if self._linearisation.solver is Solver.ITERATIVE:
            self._announce_direct_solver()
        self._linearisation.use_direct_solver()

    def _announce_direct_solver(self) -> None:
        """Or raise, if it would not fit in memory."""
        needed = factorisation_bytes(self._system.body)
        available = available_bytes(self._system.comm)
        failed = f"The iterative solver failed beyond load factor {self.t:.6g}"
        if needed > available:
            self.increments.restore()
            raise ConvergenceError(
                f"{failed}. The direct one would need about {needed / 1e9:.2g} GB, and {available / 1e9:.2g} GB are "
                f"free. Use a coarser mesh or more machines, or round any sharp edge that is crushed. {LAST_STATE}",
                self.t,
            )
        if self._system.comm.rank == 0:
            print(f"sarw-fem: {failed}; changing to the direct solver.", file=sys.stderr, flush=True)


def _iterative_solver_fails(share_of_segment: float, failures: Counter[str]) -> bool:
    if failures[LINEAR_FAILURE] >= tolerances.FALLBACK_FAILURES or failures.total() > tolerances.MOST_FAILURES:
        return True
    return share_of_segment < tolerances.FALLBACK_STEP

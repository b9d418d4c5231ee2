"""Following the load path. docs/solver.md names each rule, and ``tolerances`` has their numbers."""

import sys
from collections import Counter
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from ...errors import ConvergenceError
from .. import interrupts, tolerances
from ..model.load_path import LoadPath
from .branch import Branch
from .diagnosis import LAST_STATE, explain
from .increments import TOO_FAR, Increments, Trial
from .newton import LINEAR_FAILURE, Newton
from .sizes import available_bytes, factorisation_bytes
from .step_size import StepSize, accurate_length


class Step(NamedTuple):
    """One that has been accepted."""

    length: float
    norms: list[float]


class Stepper:
    def __init__(self, newton: Newton, path: LoadPath, stability: bool | None) -> None:
        self._system = newton.system
        self._linearisation = newton.linearisation
        self._path = path
        self.increments = Increments(newton, path)
        self.size = StepSize(newton.limits.easy)
        self.branch = Branch(newton.linearisation, stability)

    @property
    def t(self) -> float:
        return self.increments.t

    def start(self) -> None:
        """Find the equilibrium at the load factor 0, where a load need not be zero and an obstacle may overlap."""
        contacts = self._system.contacts
        self.increments.restart(0.0, np.zeros(self._system.layout.size))
        if sum(contact.overlaps() for contact in contacts):

            def grow_obstacles(share: float) -> None:
                for contact in contacts:
                    contact.ramp_overlap(share)

            for contact in contacts:
                contact.is_fitting = True
            self.ramp(grow_obstacles)
            for contact in contacts:
                contact.is_fitting = False
        self.settle()

    def settle(self) -> None:
        """Find the equilibrium at the present load factor, and check it."""
        trial = self.increments.attempt(self.t, lambda t: True)
        if trial.failure:
            self.increments.restore()
            raise ConvergenceError(
                f"No equilibrium was found at load factor {self.t:g}: {trial.failure}. "
                "Let every load start from zero, and any overlap be smaller."
            )
        trial.jumped = False
        self.branch.assess(trial)
        self.branch.accept(self.t, trial)
        self.increments.accept(trial)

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
                if (trial := self.increments.attempt(self.t, lambda t: True)).failure:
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
            while self.t != stop:
                interrupts.check(self._system.comm)
                # A verdict on stability must not rest on a rough state.
                trial = self._attempt(stop, segment, lambda t: t == target or self.branch.is_checked)
                if accepted := self._decide(trial, segment, failures):
                    yield self._accept(accepted, segment)

    def _attempt(self, stop: float, segment: float, is_precise: Callable[[float], bool]) -> Trial:
        bisection = self.branch.bisection_point(self.t, segment)
        wanted = self.size.next_load_factor(self.t, stop if bisection is None else bisection)
        wanted = self._path.straight_until(self.t, wanted)
        self.increments.guess_tolerance = tolerances.GUESS_NEAR_A_JUMP if self.branch.beyond else tolerances.GUESS
        trial = self.increments.attempt(wanted, is_precise)
        if trial.t != wanted:
            self.size.length = abs(trial.t - self.t)
        return trial

    def _decide(self, trial: Trial, segment: float, failures: Counter[str]) -> Trial | None:
        """The trial to accept, or None to try again."""
        step = abs(trial.t - self.t)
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
            self.branch.assess(trial)
            if not self.branch.may_have_left(trial, self.t, segment):
                self.size.grow(step, len(trial.norms) - 1, accurate)
                return trial
            self.branch.beyond = trial
            if trial.jumped:
                self._linearisation.expire()
                self.increments.predictor.forget()
        shortest = tolerances.SHORTEST_TURN if self.branch.beyond else tolerances.SHORTEST_STEP
        if step >= shortest * segment and failures.total() <= tolerances.MOST_FAILURES:
            self.size.cut_back(step)
            return None
        failures.clear()
        return self._snap(trial)

    def _snap(self, failed: Trial) -> Trial:
        """The branch has ended. The part goes to the equilibrium that was found beyond it, if there is one."""
        beyond = self.branch.beyond
        if beyond is None or (trial := self.increments.repeat(beyond)).failure:
            self.increments.restore()
            softening = self.increments.predictor.softening()
            failure = failed.failure or "the equilibrium was lost"
            raise ConvergenceError(explain(self._system, failure, softening, self.branch), self.t)
        self.branch.assess_snap(trial)
        self._system.work.skip_step()
        return trial

    def _accept(self, trial: Trial, segment: float) -> Step:
        step = Step(abs(trial.t - self.t), trial.norms)
        if self.branch.accept(self.t, trial):
            self.size.length = tolerances.RESTART_STEP * segment
        self.increments.accept(trial)
        if trial.jumped:
            self.increments.predictor.forget()
        return step

    def _fall_back(self) -> None:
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
        self._linearisation.use_direct_solver()


def _iterative_solver_fails(share_of_segment: float, failures: Counter[str]) -> bool:
    if failures[LINEAR_FAILURE] >= tolerances.FALLBACK_FAILURES or failures.total() > tolerances.MOST_FAILURES:
        return True
    return share_of_segment < tolerances.FALLBACK_STEP

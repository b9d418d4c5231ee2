"""Following the load path. docs/methods.md names each rule, and ``tolerances`` has their numbers."""

import sys
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ....errors import ConvergenceError
from ... import interrupts, tolerances
from ...system.system import TOO_FAR
from ...terms.interfaces import Term
from ...terms.load_path import LoadPath
from ..linear.sizes import Solver, available_bytes, factorisation_bytes
from .equilibrium_path import EquilibriumPath, Findings
from .increments import RAN_AWAY, Increments, Trial
from .newton import LINEAR_FAILURE, Newton
from .snaps import damp_to_rest
from .step_size import StepSize, accurate_length

NO_REST = "no rest"


class NoEquilibriumError(ConvergenceError):
    """Neither shorter steps nor damping lead any further. The message is why the last step failed."""


class AcceptedStep(NamedTuple):
    """What the history records of a step."""

    length: float
    norms: list[float]
    is_snap: bool


@dataclass
class _Segment:
    """The way to the next corner of a path, or to the next load point."""

    stop: float
    length: float
    load_point: float
    failures: Counter[str] = field(default_factory=Counter)


class Stepper:
    """Chooses the steps from one load point to the next, and accepts or rejects each."""

    def __init__(self, newton: Newton, findings: Findings) -> None:
        self.newton = newton
        self.system = newton.system
        self.linearisation = newton.linearisation
        self.increments = Increments(newton)
        self.size = StepSize(newton.limits.easy)
        self.equilibrium = EquilibriumPath(newton.linearisation, findings)
        self.findings = findings
        self.softening = 0.0
        """How many times as soft as on the way the part has become, where it has tried to snap."""

    @property
    def t(self) -> float:
        """The accepted load factor."""
        return self.system.accepted_t

    def begin_stage(self, path: LoadPath, stability: bool | None) -> None:
        """Take the course of the loads from here on. ``stability`` is as in ``Problem.solve``."""
        self.increments.path = path
        self.equilibrium.begin_stage(self.t, stability)

    def set_duration(self, duration: float | None) -> None:
        """Let a unit of load factor take another time. The steps so far are then no guide to a part that flows."""
        rubber = self.system.rubber
        if (duration or 1.0) != rubber.duration and self.system.body.branch_count:
            self.size.length = np.inf
            self.increments.predictor.forget()
        rubber.duration = duration or 1.0

    def close(self) -> None:
        """Free the solver."""
        self.newton.close()

    def advance(self, target: float) -> Iterator[AcceptedStep]:
        """Go to a load point, by way of every corner of a path."""
        for stop in self.increments.path.stops(self.t, target):
            segment = _Segment(stop, abs(stop - self.t), target)
            self.increments.head_for(stop)
            while self.t != stop:
                interrupts.check(self.system.comm)
                trial = self._attempt(segment)
                if self._changes_solver(trial, segment) or self._is_too_rough(trial, segment):
                    continue
                if self._is_on_the_path(trial, segment):
                    self.size.grow(trial.length, len(trial.norms) - 1, trial.accurate_length)
                    yield self._accept(trial, segment)
                elif snapped := self._retreat(trial, segment):
                    yield self._accept(snapped, segment)

    def start(self, terms: Sequence[Term]) -> None:
        """Find the equilibrium at the present load factor, where these new terms may load the part at once."""

        def ease_in(share: float | None) -> None:
            for term in terms:
                term.ease_in(share)

        try:
            if sum(term.acts_at_once() for term in terms):
                self.ramp(ease_in)
            else:
                self.increments.restart()
        finally:
            ease_in(None)
        self.settle()

    def settle(self) -> None:
        """Find the equilibrium at the present load factor, and check it."""
        trial = self.increments.attempt(self.t)
        if trial.failure:
            trial = damp_to_rest(self.increments, self.linearisation, self.t)
        if trial.failure:
            self.system.restore()
            raise ConvergenceError(
                f"No equilibrium was found at load factor {self.t:g}: {trial.failure}. "
                "Let every load start from zero, and any overlap be smaller.",
                self.t,
            )
        trial.jumped = False
        self.equilibrium.assess(trial)
        self.equilibrium.accept(trial)
        self.increments.accept()
        self.system.work.end_snap(counts=False)

    def ramp(self, set_share: Callable[[float], None]) -> None:
        """Bring a change of the equations from none to all of it, at the present load factor."""
        share = 0.0
        step = 1.0
        try:
            set_share(0.0)
            self.increments.restart()
            while share < 1 and step > tolerances.SHORTEST_STEP:
                wanted = min(share + step, 1.0)
                set_share(wanted)
                trial = self.increments.attempt(self.t)
                if trial.failure and step < tolerances.SNAP_STEP:
                    trial = damp_to_rest(self.increments, self.linearisation, self.t)
                if trial.failure:
                    step *= tolerances.CUTBACK**2
                    self.linearisation.expire()
                else:
                    share = wanted
                    step /= tolerances.CUTBACK
                    self.increments.accept()
        finally:
            set_share(1.0)

    def _attempt(self, segment: _Segment) -> Trial:
        system = self.system
        equilibrium = self.equilibrium
        bisection = equilibrium.bisection_point(self.t, segment.length)
        wanted = self.size.next_load_factor(self.t, segment.stop if bisection is None else bisection)
        if system.has_hysteresis and not self.increments.predictor.is_a_guide(self.increments.path, wanted):
            self.size.length = min(self.size.length, tolerances.RESTART_STEP * segment.length)
            wanted = self.size.next_load_factor(self.t, wanted)
        wanted = self.increments.path.straight_until(self.t, wanted)
        self.increments.guess_tolerance = tolerances.GUESS_NEAR_A_JUMP if equilibrium.beyond else tolerances.GUESS
        # A verdict on stability must not rest on a rough state. With inequalities, that is only near a critical load.
        is_judged = equilibrium.is_checked and (system.is_smooth or equilibrium.beyond is not None)
        trial = self.increments.attempt(wanted, None if is_judged else segment.load_point)
        if trial.t != wanted:
            self.size.length = trial.length
        if trial.failure:
            segment.failures[trial.failure] += trial.failure != TOO_FAR
            self.linearisation.expire()
        return trial

    def _changes_solver(self, trial: Trial, segment: _Segment) -> bool:
        """Go over to the direct solver if the iterative one keeps failing."""
        if not (trial.failure and self.linearisation.iterative):
            return False
        failures = segment.failures
        is_often = (
            failures[LINEAR_FAILURE] >= tolerances.FALLBACK_FAILURES or failures.total() > tolerances.MOST_FAILURES
        )
        if not (is_often or trial.length < tolerances.FALLBACK_STEP * segment.length):
            return False
        if self.linearisation.solver is Solver.ITERATIVE:
            self._announce_direct_solver()
        self.linearisation.use_direct_solver()
        failures.clear()
        return True

    def _is_too_rough(self, trial: Trial, segment: _Segment) -> bool:
        """Shorten the step if it has converged, but with too large an error."""
        if trial.failure:
            return False
        trial.accurate_length = accurate_length(trial.length, trial.errors, segment.length)
        if is_rough := trial.length > trial.accurate_length:
            self.size.refine(trial.length, trial.accurate_length)
        return is_rough

    def _is_on_the_path(self, trial: Trial, segment: _Segment) -> bool:
        """Whether the trial is an equilibrium that follows from the last, and needs no shorter steps to show it."""
        if trial.failure:
            return False
        self.equilibrium.assess(trial)
        if not self.equilibrium.may_have_left(trial, segment.length):
            return True
        self.equilibrium.beyond = trial
        if trial.jumped:
            self.linearisation.expire()
            self.increments.predictor.forget()
        return False

    def _retreat(self, trial: Trial, segment: _Segment) -> Trial | None:
        """Cut the step back. Where that has been tried for long enough, return the end of a snap, or raise."""
        failures = segment.failures
        share = trial.length / segment.length
        shortest = tolerances.SHORTEST_TURN if self.equilibrium.beyond else tolerances.SHORTEST_STEP
        is_last = share < shortest or failures.total() > tolerances.MOST_FAILURES
        # Inequalities snap too often to close in on each snap, unless the part has once found no rest.
        is_early = share < tolerances.SNAP_STEP and self.system.has_active_points() and not failures[NO_REST]
        if is_last or (is_early and trial.failure not in (None, TOO_FAR)):
            if snapped := self._snap(segment.stop, max(trial.length, tolerances.LEAST_SNAP_STEP * segment.length)):
                failures.clear()
                return snapped
            failures[NO_REST] += 1
        if is_last:
            cause = trial.failure or "the equilibrium was lost"
            # In the very shortest steps a loose part moves too little to be seen running away.
            raise NoEquilibriumError(RAN_AWAY if failures[RAN_AWAY] > failures[cause] else cause)
        self.size.cut_back(trial.length)
        return None

    def _snap(self, stop: float, step: float) -> Trial | None:
        """Let the part go to wherever it comes to rest under a slightly higher load, if it does."""
        start = self.t
        self.softening = max(self.softening, self.increments.predictor.softening())
        end = stop if abs(stop - start) <= step else start + np.sign(stop - start) * step
        trial = damp_to_rest(self.increments, self.linearisation, self.increments.path.straight_until(start, end))
        if trial.failure:
            return None
        self.softening = 0.0
        trial.jumped = False
        trial.is_snap = True
        trial.start = start
        self.equilibrium.assess(trial)
        self.size.length = step
        return trial

    def _accept(self, trial: Trial, segment: _Segment) -> AcceptedStep:
        work = self.system.work
        if not trial.is_snap and work.loses_energy():  # Newton's method has made the snap by itself.
            trial.is_snap = True
            work.begin_snap()
        if self.equilibrium.accept(trial):
            self.size.length = tolerances.RESTART_STEP * segment.length
        self.increments.accept()
        if trial.is_snap:
            self.increments.predictor.forget()
        counts = trial.is_snap and self.equilibrium.report_snap(trial, work.end_snap())
        return AcceptedStep(trial.length, trial.norms, counts)

    def _announce_direct_solver(self) -> None:
        """Say that the direct solver takes over, or raise if it would not fit in memory."""
        needed = factorisation_bytes(self.system.body)
        available = available_bytes(self.system.comm)
        failed = f"The iterative solver failed beyond load factor {self.t:.6g}"
        if needed > available:
            self.system.restore()
            raise ConvergenceError(
                f"{failed}. The direct one would need about {needed / 1e9:.2g} GB, and {available / 1e9:.2g} GB are "
                "free. Use a coarser mesh or more machines, or round any sharp edge that is crushed.",
                self.t,
            )
        if self.system.comm.rank == 0:
            print(f"sarw-fem: {failed}; changing to the direct solver.", file=sys.stderr, flush=True)

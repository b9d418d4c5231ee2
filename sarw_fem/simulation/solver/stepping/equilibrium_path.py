"""Keeping to the part's own path of stable equilibria, and reporting where it ends."""

from dataclasses import dataclass

from numpy.typing import NDArray

from ....errors import StabilityWarning
from ... import tolerances
from ...remarks import Remarks
from ...system.work import Snap
from ..analyses.stability import StabilityCheck, has_slepc
from ..linear.linearisation import Linearisation
from .increments import Trial


@dataclass
class Findings:
    """What has been found of a part's stability, through all its stages."""

    remarks: Remarks
    stable: bool | None = None
    """The verdict on the accepted state."""
    critical_load_factor: float | None = None
    mode: NDArray | None = None
    """How the part would buckle where it first became unstable."""


class EquilibriumPath:
    """An equilibrium that is newly unstable, or that Newton's method jumped to, may lie ``beyond`` the path's end.

    Shorter steps then either find the stable path after all, or close in on the load at which it ends.
    """

    def __init__(self, linearisation: Linearisation, findings: Findings) -> None:
        self._linearisation = linearisation
        self._system = linearisation.system
        self._check = StabilityCheck(linearisation)
        self.findings = findings
        self.begin_stage(0.0, None)

    def begin_stage(self, t: float, wanted: bool | None) -> None:
        """Start a stage at t.

        If ``wanted`` is None, stability is checked unless that would need a factorisation of a large model.
        """
        self._stage_start = t
        self._wanted = wanted
        self.beyond: Trial | None = None

    @property
    def is_checked(self) -> bool:
        """Whether each state's stability is checked."""
        return self._linearisation.can_judge_stability if self._wanted is None else self._wanted

    def assess(self, trial: Trial) -> None:
        """Give a converged trial its verdict, unless it has jumped."""
        # A relaxing part moves by itself, so the predictor says nothing of a jump.
        trial.jumped &= self.is_checked and self.findings.stable is not False and not self._system.body.has_memory
        # Nor does it where a point lands or slips.
        trial.jumped &= not self._system.has_active_points()
        if self.is_checked and not trial.jumped:
            trial.stable = self._check.is_stable()

    def report_snap(self, trial: Trial, snap: Snap) -> bool:
        """Warn of a snap that counts, and return whether it does.

        A coarse mesh slips and rolls in little jumps, which are not worth a word.
        """
        self.beyond = None
        if counts := snap.released > tolerances.LEAST_SNAP * snap.stored:
            what = (
                f"the part snaps through or slips suddenly, and releases an energy of {snap.released:.3g}. The next "
                f"state found is at load factor {trial.t:.5g}. history.released_energy sums this and any later snap."
            )
            if self._system.has_hysteresis:
                what += " The later forces may depend on the steps by over 2 %, so compare a solve with more of them."
            self._report("snap", trial.start, what)
        return counts

    def may_have_left(self, trial: Trial, segment: float) -> bool:
        """Whether shorter steps must be tried before this trial is believed."""
        newly_unstable = trial.stable is False and self.findings.stable is not False
        return trial.jumped or (newly_unstable and not self._is_bracketed(trial.start, trial.t, segment))

    def bisection_point(self, t: float, segment: float) -> float | None:
        """The load factor to try next while it closes in on a critical load, and otherwise None."""
        if self.beyond is None or self.beyond.jumped:
            return None
        return self.beyond.t if self._is_bracketed(t, self.beyond.t, segment) else (t + self.beyond.t) / 2

    def accept(self, trial: Trial) -> bool:
        """Take the trial's verdict, and return whether the stable path has ended in this step."""
        if self.beyond and (self.beyond.t - trial.t) * (self.beyond.t - trial.start) <= 0:
            self.beyond = None
        newly_unstable = trial.stable is False and self.findings.stable is not False
        self.findings.stable = trial.stable
        if newly_unstable:
            if self.findings.mode is None and has_slepc():
                self.findings.mode = self._check.mode()
            how = (
                "The field buckling_mode shows how. Add a small imperfection of that shape to follow it."
                if has_slepc()
                else "Add a small imperfection to follow it. The field buckling_mode needs SLEPc: install slepc4py."
            )
            what = f"the part becomes unstable, and what follows is an equilibrium that a real part would leave. {how}"
            self._report("unstable", (trial.start + trial.t) / 2, what)
        return newly_unstable

    def _report(self, kind: str, t: float, what: str) -> None:
        if self.findings.critical_load_factor is None:
            self.findings.critical_load_factor = float(t)
        self.findings.remarks.say(kind, f"At load factor {t:.5g} {what}", StabilityWarning)

    def _is_bracketed(self, start: float, end: float, segment: float) -> bool:
        width = tolerances.CRITICAL_BRACKET * abs(end - self._stage_start)
        return abs(end - start) <= max(width, tolerances.SHORTEST_TURN * segment)

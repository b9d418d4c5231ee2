"""One solve from start to end: the load points, and what is recorded and written at each."""

import numbers
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..errors import ConvergenceError, ResultWarning, SetupError
from ..progress import Progress
from .conditions.contact.rigid_contact import RigidContact
from .parallel import warn
from .results.audit import Audit
from .results.checkpoint import Checkpoint
from .results.diagnosis import LAST_STATE, explain
from .results.fields import output_fields
from .results.history import History
from .results.obstacles import outlines
from .results.paraview import TimeSeries
from .results.penetration import overlap_message, undrawn_contact
from .resume import Resumption
from .solver.analyses.sensitivities import Sensitivity
from .solver.stepping.newton import Newton
from .solver.stepping.stepper import NoEquilibriumError, Stepper
from .system.parameters import Parameter
from .terms.interfaces import of_type
from .terms.load_path import LoadPath


def load_points(steps: int | Sequence[float]) -> list[float]:
    if isinstance(steps, numbers.Integral) and not isinstance(steps, bool) and int(steps) >= 1:
        return np.linspace(0, 1, int(steps) + 1).tolist()
    try:
        points = np.array(steps, dtype=float)
    except (TypeError, ValueError):
        points = np.empty(0)
    if points.ndim != 1 or not points.any() or not np.isfinite(points).all():
        raise SetupError(f"steps must be a whole number from 1, or a list of load factors, not {steps!r}.")
    return points.tolist() if points[0] == 0 else [0.0, *points.tolist()]


@dataclass(kw_only=True)
class Outputs:
    """Where a solve's results go, besides its history."""

    series: TimeSeries | None = None
    checkpoint: Checkpoint | None = None
    progress: bool | None = False
    parameters: Sequence[Parameter] = ()
    """Those for which the history gets derivatives."""


class Run:
    """Takes a stepper through the load points. At each it checks the state, records it and writes it."""

    def __init__(
        self, newton: Newton, points: list[float], stability: bool | None, history: History, outputs: Outputs
    ) -> None:
        self._newton = newton
        self._system = system = newton.system
        self._points = points
        self._history = history
        self._outputs = outputs
        for t in points:  # Conflicts are reported before any time is spent.
            system.set_load_factor(t)
            system.prescribed(system.x)
        self._path = LoadPath(system.comm, system.inputs, points, system.path_dependent)
        self.stepper = Stepper(newton, self._path, stability)
        self._audit = Audit(system)
        self._sensitivities = {each.key: Sensitivity(newton.linearisation, each) for each in outputs.parameters}
        self._derivatives: dict[str, list[dict]] | None = None
        """Those of the accepted state, once they are known."""
        self._derivatives_follow_steps = bool(outputs.parameters) and system.has_hysteresis
        history.derivative_keys = {each.name: each.key for each in outputs.parameters}
        history.duration = system.rubber.duration

    def follow(self) -> None:
        wanted = self._outputs.progress if self._system.comm.rank == 0 else False
        try:
            with Progress(wanted, _length(self._points)) as progress:
                self._follow(progress)
        except ConvergenceError as error:
            raise self._explained(error) from None
        except KeyboardInterrupt:
            self._system.place(self._system.accepted_x)
            raise
        finally:
            self._history.linear_iterations = self._newton.linearisation.iterations
            self._history.critical_load_factor = self.stepper.equilibrium.critical_load_factor

    def _explained(self, error: ConvergenceError) -> ConvergenceError:
        stepper = self.stepper
        message = str(error)
        if isinstance(error, NoEquilibriumError):
            message = explain(self._system, message, stepper.softening, stepper.equilibrium)
        sentences = message, LAST_STATE, overlap_message(self._system.body)
        return ConvergenceError(" ".join(filter(None, sentences)), stepper.t, self._history)

    def _follow(self, progress: Progress) -> None:
        stepper = self.stepper
        history = self._history
        checkpoint = self._outputs.checkpoint
        if checkpoint and (stored := checkpoint.read()):
            Resumption(self._newton, self._path, checkpoint, stored).resume(stepper, self._points, history)
            self._doubt_derivatives("a checkpoint")
            progress.report(f"resuming at load factor {stepper.t:.4f}", _length([*history.load_factors, stepper.t]))
        else:
            self._start()
        for target in self._points[len(history) :]:
            for step in stepper.advance(target):
                history.residuals.append(step.norms)
                self._derivatives = None
                if self._derivatives_follow_steps:
                    self._differentiate()
                if step.is_snap:
                    self._doubt_derivatives("a snap")
                progress.report(f"load factor {stepper.t:.4f}: {len(step.norms) - 1} iterations", step.length)
                if stepper.t != target:
                    self._save()
            self._record()
            self._save()

    def _start(self) -> None:
        obstacles = of_type(RigidContact, self._system.conditions)
        overlaps = [undrawn_contact(contact, -contact.now.gap) for contact in obstacles]
        try:
            self.stepper.start()
        except ConvergenceError as error:
            for message in filter(None, overlaps):
                raise SetupError(message) from error
            raise

    def _record(self) -> None:
        system = self._system
        history = self._history
        results = system.measure()
        self._audit.check(results)
        row: dict = {
            "load_factor": float(system.t),
            "stable": self.stepper.equilibrium.stable,
            "results": [{name: np.asarray(value).tolist() for name, value in own.items()} for own in results],
            **system.work.results(),
        }
        if self._sensitivities:
            row["derivatives"] = self._differentiate()
        history.rows.append(row)
        if series := self._outputs.series:
            fields = list(output_fields(system.body, self.stepper.equilibrium.mode, system.conditions).values())
            series.write(history.load_factors.tolist(), fields, outlines(system.body, system.conditions))
            history.write_csv(series.folder / "history.csv")

    def _differentiate(self) -> dict[str, list[dict]]:
        if self._derivatives is None:
            self._derivatives = {key: each.advance() for key, each in self._sensitivities.items()}
        return self._derivatives

    def _doubt_derivatives(self, cause: str) -> None:
        if self._derivatives_follow_steps:
            message = f"With friction, derivatives are only estimates after {cause}, which hides where points stuck."
            warn(self._system.comm, message, ResultWarning)

    def _save(self) -> None:
        if self._outputs.checkpoint:
            self._history.critical_load_factor = self.stepper.equilibrium.critical_load_factor
            self._outputs.checkpoint.save(self.stepper.size.length, self._history)


def _length(points: Sequence[float]) -> float:
    return float(abs(np.diff(points)).sum())

"""The internal variables of a law at the quadrature points, and their way from one accepted step to the next."""

import contextlib
import numbers
import sys
import zlib
from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np
import ufl
from dolfinx import fem
from ufl.core.expr import Expr

from ...errors import ConvergenceError, ParameterError, SetupError
from ...materials.foundations.dependence import fields_of
from ...materials.foundations.evaluate import NotUniformError, evaluate
from ...materials.foundations.ops import Scalar
from ...materials.foundations.parameters import as_parameter
from ..parallel import anywhere, together
from .quadrature import Quadrature, Samples


class Memory:
    """Functions that hold the last accepted state, each with the UFL of its value at the end of the present step.

    Args:
        dt: The user's time step: a number, a Constant, UFL of Constants, or None for a new Constant of zero.
        inputs: Everything else that the end of a step depends on.
    """

    def __init__(self, quadrature: Quadrature, dt: Any, inputs: list[Scalar]) -> None:
        self.quadrature = quadrature
        self._comm = quadrature.mesh.comm
        if dt is None or isinstance(dt, numbers.Real):
            dt = fem.Constant(quadrature.mesh, float(dt or 0))
        self.dt = as_parameter("dt", dt)
        self._time_step()
        self._time_passes = fem.Constant(quadrature.mesh, 1.0)
        self.elapsed = ufl.conditional(ufl.gt(self._time_passes, 0), self.dt, 0.0)
        """The time since the accepted state, for use in UFL."""
        self.variables: dict[str, fem.Function] = {}
        self._updates: dict[str, Expr] = {}
        self._must_be_finite: list[Expr] = []
        self._inputs = sorted({leaf for leaf, _ in fields_of(self.dt, *inputs)}, key=lambda leaf: leaf.count())
        self._accepted_inputs: list[int] | None = None

    def variable(self, name: str, shape: tuple[int, ...] = ()) -> fem.Function:
        """A new internal variable, which is zero at rest. ``update`` gives its next value."""
        self._require_no_tape()
        self.variables[name] = self.quadrature.function(name, shape)
        return self.variables[name]

    def update(self, variable: fem.Function, value: Expr) -> None:
        """Give the expression that a variable takes when a step is accepted."""
        self._updates[variable.name] = value

    def require_finite(self, value: Expr) -> None:
        """Have ``accept`` refuse a step at whose end this is NaN or infinite."""
        self._must_be_finite.append(value)

    def accept(self) -> None:
        """Give every variable its value at the end of the step, or else raise an error and change none."""
        if not (dt := self._time_step()) >= 0:
            raise ParameterError(f"dt must be zero or positive, but it is {dt}.")
        if not self.variables:
            return
        self._require_no_tape()
        cells = self.quadrature.cells
        new = self._next_values(cells)
        if anywhere(self._comm, not all(np.isfinite(values).all() for values in new)):
            raise ConvergenceError(
                "The step was not accepted, since its state is not finite: a cell has turned inside out, or the law is "
                "undefined at this stretch or temperature. Check that the solve converged, go back to the last "
                "displacement, and take a shorter step."
            )
        for name, values in zip(self._updates, new):
            variable = self.variables[name]
            dofs = variable.function_space.dofmap.list[cells]
            variable.x.array.reshape(-1, *variable.ufl_shape)[dofs] = values
            variable.x.scatter_forward()
        self.mark_accepted()

    def mark_accepted(self) -> None:
        """Note that the variables belong to the inputs as they are now."""
        self._accepted_inputs = self._checksums()

    @contextlib.contextmanager
    def at_the_last_step(self) -> Iterator[None]:
        """A block in which the UFL gives the step that was last accepted, if no input has changed since.

        No time passes in it.
        """
        has_changed = anywhere(self._comm, self._accepted_inputs != self._checksums())
        self._time_passes.value = float(has_changed)
        try:
            yield
        finally:
            self._time_passes.value = 1.0

    @cached_property
    def _next_values(self) -> Samples:
        values = [*self._updates.values(), *self._must_be_finite]
        return Samples(self.quadrature.mesh, values, self.quadrature.rule.points)

    def _time_step(self) -> float:
        try:
            with together(self._comm):
                return evaluate(self.dt)
        except NotUniformError:
            raise ParameterError("dt must be a number, a fem.Constant, or UFL made of Constants.") from None

    def _checksums(self) -> list[int]:
        return [zlib.crc32(leaf.x.array if isinstance(leaf, fem.Function) else leaf.value) for leaf in self._inputs]

    def _require_no_tape(self) -> None:
        """dolfinx-adjoint does not see the variables change, and would leave the past out of its gradient."""
        pyadjoint = sys.modules.get("pyadjoint")
        if not (pyadjoint and pyadjoint.annotate_tape()):
            return
        if any(isinstance(leaf, pyadjoint.OverloadedType) for leaf in self._inputs):
            raise SetupError(
                "dolfinx-adjoint cannot differentiate a law with a memory, since its tape would miss the past steps. "
                "Use an elastic law, or take differences of runs under pyadjoint.stop_annotating()."
            )

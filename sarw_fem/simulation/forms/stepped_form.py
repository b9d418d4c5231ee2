"""What ``MaterialState`` and ``MixedForm`` share: steps in time, output fields, and saving."""

import os
from typing import Any

from dolfinx import fem
from ufl.core.expr import Expr

from ...errors import SetupError
from .memory import Memory
from .nodal_fields import Field, NodalFields
from .saved_state import load_state, save_state


class SteppedForm:
    """UFL for the end of a step in time, from the state that was last accepted. Call every method on all ranks."""

    def __init__(self, memory: Memory, fields: dict[str, Field], kept_volume: Expr | None = None) -> None:
        self._memory = memory
        self._fields = fields
        self._nodal_fields = NodalFields(memory.quadrature, kept_volume)

    @property
    def dt(self) -> Any:
        """The time that the step takes: your own, or else a Constant. At zero the response is the instantaneous one."""
        return self._memory.dt

    @dt.setter
    def dt(self, value: Any) -> None:
        if value is not self._memory.dt:
            raise SetupError(
                "The time step is part of the forms, and cannot be replaced. Set dt.value, or give your own Constant "
                f"at the start: {type(self).__name__}(..., dt=dt)."
            )

    def accept(self) -> None:
        """Make the end of this step the start of the next. A step that is not accepted leaves no trace.

        Raises:
            ConvergenceError: The state is not finite, as after a solve that diverged. The last one is kept.
        """
        self._memory.accept()

    def field(self, what: str | Expr) -> fem.Function:
        """A field by its name, or any UFL expression, as a new quadratic Function for output.

        Each node has the mean of the cells of ``dx`` that meet there, and zero if there are none. The values are
        those of the step just solved, whether or not you have accepted it yet.
        """
        if isinstance(what, Expr):
            name, field = "field", Field(what)
        elif isinstance(what, str) and what in self._fields:
            name, field = what, self._fields[what]
        else:
            raise SetupError(f"There is no field {what!r}. Give a UFL expression, or one of {list(self._fields)}.")
        with self._memory.at_the_last_step():
            return self._nodal_fields.function(name, field)

    def save(self, path: str | os.PathLike, *functions: fem.Function) -> None:
        """Write the accepted state to one file, together with any Functions of your own, such as u and p."""
        save_state(path, self._memory, functions)

    def load(self, path: str | os.PathLike, *functions: fem.Function) -> None:
        """Read what ``save`` wrote, on any number of ranks. Give the same Functions in the same order.

        Raises:
            CheckpointError: The file is damaged, or has another mesh or kind of law. Nothing has been changed.
        """
        load_state(path, self._memory, functions)

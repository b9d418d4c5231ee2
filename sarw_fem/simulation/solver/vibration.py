"""Small vibration about the state that Newton's method was last in."""

import contextlib
from typing import Any

import numpy as np
from numpy.typing import NDArray
from petsc4py import PETSc

from ...errors import ConvergenceError, SetupError
from .. import interrupts
from ..model.conditions import Condition, Support
from ..model.constraints.connectors import Connector
from ..model.oscillation import Oscillation
from ..parallel import largest, total
from .newton import Newton
from .shells import Shell, shell_matrix


class Vibration:
    """PETSc is real here, so a complex vector is its real part followed by its imaginary one."""

    def __init__(self, newton: Newton, load: Oscillation) -> None:
        self._newton, self._system, self._load = newton, newton.system, load
        self._system.memory.turn_back()
        newton.refresh()
        self._system.loads.append(self._load)

    def stiffness(self, grip: Condition, axis: int, frequency: float) -> complex:
        """The grip's force over its travel. Every other support, force and pressure keeps its value."""
        system, zero = self._system, np.zeros(self._system.size)
        self._load.set_frequency(frequency)
        unit, moved, index = zero.copy(), np.zeros(system.u.stop), self._control_of(grip, axis)
        if index is None:
            moved[grip.dofs(axis)] = 1  # type: ignore[attr-defined]
            shape, push = moved, -self._tangent(zero + 0j, moved)
        else:
            unit[system.fields.stop + index :][:1] = 1
            shape, push = system.field_change(unit)[system.u], unit + 0j
        motion = self._solve(push, frequency)
        self._tangent(motion, moved)
        force = complex(*total(system.comm, [shape @ self._forces.real, shape @ self._forces.imag]))
        return force if index is None else force / system.control_values(motion)[index]

    def modes(self, count: int) -> tuple[NDArray, list[NDArray]]:
        """The lowest natural frequencies, and the owned nodes' motions with a largest one of 1."""
        from slepc4py import SLEPc  # Most solves never need it.

        system, zero = self._system, np.zeros(self._system.size)

        def respond(u: NDArray) -> NDArray:
            step = self._newton.linear_solve(system.tangent(zero, forces=self._load.inertia(u)), 1e-9)
            if step is None:
                raise ConvergenceError("The tangent is singular at this preload, so the part has no natural modes.")
            return system.field_change(step)[system.u]

        self._newton.forget()
        with (
            shell_matrix(system.comm, system.u.stop, respond) as flexibility,
            _destroying(SLEPc.EPS().create(system.comm), flexibility.createVecRight()) as (solver, vector),
        ):
            solver.setOperators(flexibility)
            solver.setProblemType(SLEPc.EPS.ProblemType.NHEP)
            solver.setDimensions(min(count + 2, flexibility.getSize()[0]))
            solver.setTolerances(1e-8, 100)
            with interrupts.calling_petsc(system.comm):
                solver.solve()
            values, shapes = np.array([solver.getEigenvalue(i).real for i in range(solver.getConverged())]), []
            if len(values) < count or abs(values[count - 1]) < 1e-9 * abs(values[0]):
                raise SetupError(f"This mesh does not resolve {count} modes. Refine it, or ask for fewer.")
            if (values[:count] < 0).any():
                raise ConvergenceError(
                    "The part is unstable at this preload, so it has no natural modes. Load it less."
                )
            for i in range(count):
                with _destroying(vector.duplicate()) as (imaginary,):
                    solver.getEigenvector(i, vector, imaginary)
                    # Rounding can make a double frequency a complex pair, whose two parts are its two modes.
                    shape = (imaginary if solver.getEigenvalue(i).imag < 0 else vector).array_r.reshape(
                        -1, system.body.dim
                    )
                    shapes.append(shape / largest(system.comm, np.linalg.norm(shape, axis=1)))
        return values[:count] ** -0.5 / (2 * np.pi), shapes

    def _control_of(self, grip: Condition, axis: int) -> int | None:
        """The unknown that moves it, if it has one."""
        system = self._system
        starts = dict(zip(system.controls, np.cumsum([0, *(len(control.kinds) for control in system.controls)])))
        if isinstance(grip, Connector):
            return int(starts[grip] + list(grip.motion.axes).index(axis))
        assert isinstance(grip, Support)
        return system.constraints.grips.index((grip, axis)) if grip.by_force else None

    def _tangent(self, x: NDArray, moved: NDArray | None = None) -> NDArray:
        system = self._system
        real, imaginary = (system.field_change(part)[system.u] for part in (x.real, x.imag))
        first = system.tangent(x.real, moved, forces=-self._load.damping(imaginary))
        forces = system.force_changes
        second = system.tangent(x.imag, forces=self._load.damping(real if moved is None else real + moved))
        self._forces = forces + 1j * system.force_changes
        return first + 1j * second

    def _solve(self, push: NDArray, frequency: float) -> NDArray:
        system, inverse = self._system, self._newton.factorisation()
        inverse.preconditioner.sharpen()
        self._newton.rebuild(inverse)
        weights = np.tile(system.weights, 2)

        def multiply(x: NDArray) -> NDArray:
            result = self._tangent(x[: system.size] + 1j * x[system.size :])
            return weights * np.concatenate([result.real, result.imag])

        def precondition(x: NDArray) -> NDArray:
            return np.concatenate([inverse.apply(part) for part in np.split(x / weights, 2)])

        with (
            shell_matrix(system.comm, 2 * system.size, multiply) as operator,
            _destroying(PETSc.KSP().create(system.comm), *operator.createVecs()) as (ksp, x, b),
        ):
            ksp.setOperators(operator)
            ksp.setType("fgmres")
            ksp.setGMRESRestart(200)
            ksp.setTolerances(rtol=1e-9, max_it=400)
            ksp.getPC().setType("python")
            ksp.getPC().setPythonContext(Shell(precondition))
            b.array[:] = weights * np.concatenate([push.real, push.imag])
            with interrupts.calling_petsc(system.comm):
                ksp.solve(b, x)
            if ksp.getConvergedReason() <= 0:
                raise ConvergenceError(
                    f"No response was found at the frequency {frequency:g}. Leave out any undamped resonance."
                )
            return x.array_r[: system.size] + 1j * x.array_r[system.size :]


@contextlib.contextmanager
def _destroying(*objects: Any) -> Any:
    try:
        yield objects
    finally:
        for each in objects:
            each.destroy()

"""Whether an equilibrium is stable: the signs of its tangent's eigenvalues, from a factorisation."""

import importlib

import numpy as np
from numpy.typing import NDArray
from petsc4py import PETSc

from ... import interrupts, tolerances
from ...body.resultants import place_weights
from ...parallel import largest, total
from ...system.system import System
from ..linear import shells
from ..linear.bordering import BorderedInverse
from ..linear.linearisation import Linearisation


class StabilityCheck:
    """The check of whether the state that a system is in is stable."""

    def __init__(self, linearisation: Linearisation) -> None:
        self._linearisation = linearisation
        self._system = linearisation.system
        self._random = np.random.default_rng(self._system.comm.rank)

    def is_stable(self) -> bool | None:
        """Whether the state is stable, or None where loads with no potential leave that open.

        With branches, the instantaneous tangent counts.
        """
        verdict = self._tangent_is_stable()
        system = self._system
        # A step's tangent lets the branches flow, and is the softer. If that is stable, so is the instantaneous one.
        if not verdict and system.rubber.stiffen():
            verdict = self._tangent_is_stable()
        # Likewise, a step's tangent lets points yield on, which would hold against a small disturbance.
        if not verdict and system.has_hysteresis:
            verdict = self._is_stable_if_held(bonded=False)
        # A round section that nothing holds can roll, and its mesh decides whether it would. That is no buckling.
        if verdict is False and system.stabilisation.is_loose and self._is_stable_if_held(bonded=True):
            return None
        return verdict

    def mode(self) -> NDArray:
        """The unstable motion (owned node, axis) that is nearest to neutral, with a largest displacement of 1."""
        from slepc4py import SLEPc  # Most solves never need it.

        system = self._system
        inverse = self._linearisation.factorisation(fresh=True)

        def respond(forces: NDArray) -> NDArray:
            reduced = system.reduce(system.layout.split(system.layout.vector(forces, 0.0, 0.0)))
            return system.expand(inverse.apply(reduced * system.free)).u.ravel()

        with (
            shells.shell_matrix(system.comm, system.layout.u.stop, respond) as flexibility,
            shells.destroying(SLEPc.EPS().create(system.comm)) as solver,
            shells.destroying(flexibility.createVecRight()) as vector,
        ):
            solver.setOperators(flexibility)
            solver.setProblemType(SLEPc.EPS.ProblemType.HEP)
            solver.setWhichEigenpairs(SLEPc.EPS.Which.SMALLEST_REAL)
            solver.setTolerances(1e-8, 100)
            with interrupts.calling_petsc(system.comm):
                solver.solve()
            vector.set(1.0)
            if solver.getConverged():
                solver.getEigenvector(0, vector)
            return normalised_mode(system, respond(vector.array_r))

    def _is_stable_if_held(self, bonded: bool) -> bool:
        system = self._system
        x = system.x
        with system.frozen(accepted=False, bonded=bonded):
            system.move_to(x)
            system.rubber.stiffen()
            unstable_modes = self._linearisation.factorisation(fresh=True).unstable_modes()
        system.move_to(x)
        return not unstable_modes

    def _tangent_is_stable(self) -> bool | None:
        cycle = self._linearisation.definite_cycle()
        if cycle and self._has_the_same_signs(cycle, tolerances.SIGN_TEST_BY_MULTIGRID):
            return True
        inverse = self._linearisation.factorisation(fresh=False)
        is_dear = inverse.preconditioner.rebuild_cost > tolerances.SIGN_TEST_COST
        # Each point that has changed its status would cost the test an iteration, and it would then fail.
        if inverse.is_built and is_dear and not self._system.changed_points() and self._has_the_same_signs(inverse):
            return not inverse.unstable_modes()
        inverse = self._linearisation.factorisation(fresh=True)
        if not inverse.unstable_modes():
            return True
        # Only the tangent's symmetric part is factorised.
        return False if self._system.conservative or self._has_the_same_signs(inverse) else None

    def _has_the_same_signs(self, inverse: BorderedInverse, limits: tolerances.SignTest = tolerances.SIGN_TEST) -> bool:
        """A preconditioner M has the signs of the tangent K unless M⁻¹K has an eigenvalue at or below zero.

        GMRES with positive Ritz values cannot shrink that eigenvector's share of a random vector, so it then fails.
        """
        system = self._system
        scale = system.scales.unknowns()
        noise = system.free_part(self._random.standard_normal(system.layout.size))
        noise[system.layout.p.start : system.layout.local.stop] = 0

        def compare(z: NDArray) -> NDArray:
            return inverse.apply(system.tangent(z * scale)) / scale

        with (
            shells.shell_matrix(system.comm, system.layout.size, compare) as operator,
            shells.destroying(PETSc.KSP().create(system.comm)) as ksp,
        ):
            ksp.setOperators(operator)
            ksp.getPC().setType("none")
            ksp.setTolerances(rtol=tolerances.SIGN_TEST_REDUCTION, max_it=limits.iterations)
            ksp.setGMRESRestart(limits.iterations)
            ksp.setComputeEigenvalues(True)
            shells.solve(system.comm, ksp, noise)
            if ksp.getConvergedReason() <= 0:
                return False
            return bool((ksp.computeEigenvalues().real > limits.least_ritz_value).all())


def has_slepc() -> bool:
    """Whether SLEPc can be imported."""
    try:
        importlib.import_module("slepc4py.SLEPc")
    except ImportError:
        return False
    return True


def normalised_mode(system: System, u: NDArray) -> NDArray:
    """A mode (owned node, axis) with a largest displacement of 1, and a sign that does not depend on the ranks."""
    body = system.body
    motion = u.reshape(-1, body.components)
    weights = place_weights(body, body.nodes[: len(motion)])[:, 0]
    sign = np.sign(total(system.comm, weights @ motion @ (1, 0.6, 0.3)[: body.components])) or 1.0
    return sign * motion / largest(system.comm, np.linalg.norm(motion, axis=1))

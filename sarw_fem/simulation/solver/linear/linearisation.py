"""Linear solves with the system's tangent, for Newton's method, stability, vibration and derivatives alike.

The Krylov method applies the exact tangent without assembling it, so the answer does not depend on how old the
preconditioner is. That lets one factorisation serve several iterations and load steps.
"""

import contextlib

import numpy as np
from numpy.typing import NDArray
from petsc4py import PETSc

from ... import interrupts
from ...system.system import System
from . import shells
from .bordering import BorderedInverse
from .factorisation import Factorisation
from .matrix_free import MatrixFreeMultigrid
from .multigrid import Multigrid
from .options import Options
from .preconditioners import Preconditioner
from .sizes import Solver, direct_solve_cost, unknowns

_RESTART = 100
_OPTIONS = {"ksp_type": "fgmres", "ksp_gmres_restart": _RESTART, "ksp_gmres_cgs_refinement_type": "refine_ifneeded"}
# To save memory, a large model keeps few Krylov vectors, until a solve takes this many restarts.
LARGE_MODEL = 500_000
SHORT_RESTART = 8
_MOST_SHORT_RESTARTS = 5
_SOLVES_ON_CREDIT = 5


class Linearisation:
    """The linear solver at whatever state the system is in. The equations are multiplied by ``weights``."""

    def __init__(self, system: System, ksp: PETSc.KSP, options: Options, solver: Solver) -> None:
        self.system = system
        self.solver = solver
        self.weights = np.ones(system.layout.size)
        self.iterations = 0
        self.solves = 0
        self._ksp = ksp
        self._options = options
        self._cleanup = contextlib.ExitStack()
        self.operator = self._cleanup.enter_context(
            shells.shell_matrix(system.comm, system.layout.size, self._multiply)
        )
        self._spare: BorderedInverse | None = None
        self._is_fresh = False
        self._wasted = np.inf
        """The iterations that a new preconditioner would have saved."""
        self._fresh_rate = 0.0
        """The iterations for each digit that it took when it was new."""
        # Options for the splits need their matrices.
        matrix_free = system.body.dim == 3 and not options.user_sets_preconditioner
        self._inverse = self._new_inverse(
            Factorisation if not self.iterative else MatrixFreeMultigrid if matrix_free else Multigrid
        )
        self._restarts_early = self.iterative and unknowns(system.body) > LARGE_MODEL
        self._restarts_early &= "ksp_gmres_restart" not in options.user

    @property
    def iterative(self) -> bool:
        """Whether its preconditioner is multigrid."""
        return self.solver is not Solver.DIRECT

    @property
    def can_judge_stability(self) -> bool:
        """Whether a stable tangent can be shown to be so with no factorisation of a large model."""
        return self.solver is not Solver.ITERATIVE or self._inverse.preconditioner.judges_cheaply

    def take_over_ksp(self) -> None:
        """Call it once the KSP has read its options."""
        shells.shell_preconditioner(self._ksp, self._precondition)
        if self._restarts_early:
            self._ksp.setGMRESRestart(SHORT_RESTART)

    def solve(self, right_side: NDArray, tolerance: float) -> NDArray | None:
        """K⁻¹ b, or None if the Krylov method does not reach the tolerance even with a new preconditioner."""
        self.weights = self.system.scales.weights()
        self._ksp.setOperators(self.operator)
        while True:
            self.prepare(tolerance)
            solution = shells.solve(self.system.comm, self._ksp, self.weights * right_side * self.system.free)
            self.review()
            if self._ksp.getConvergedReason() > 0:
                return solution
            if self._is_fresh:
                return None

    def prepare(self, tolerance: float) -> None:
        """A Krylov solve follows. The preconditioner is rebuilt if the iterations that it wastes have paid for that."""
        preconditioner = self._inverse.preconditioner
        self._is_fresh = self._wasted >= preconditioner.rebuild_cost or self._ksp.getType() == "preonly"
        # Each point that has opened, closed or slipped costs about one iteration.
        self._is_fresh = self._is_fresh or self.system.changed_points() > preconditioner.rebuild_cost / 2
        if self._is_fresh:
            self._rebuild(self._inverse)
        self._ksp.setTolerances(
            rtol=float(self._options.user.get("ksp_rtol", tolerance)),
            max_it=int(self._options.user.get("ksp_max_it", preconditioner.max_iterations)),
        )

    def review(self) -> bool:
        """A Krylov solve has ended. Returns whether it is good enough for a Newton step."""
        iterations = self._ksp.getIterationNumber()
        reason = self._ksp.getConvergedReason()
        self.iterations += iterations
        self.solves += 1
        digits = -np.log10(self._ksp.getTolerances()[0])
        if self._is_fresh:
            self._fresh_rate = iterations / digits if self.iterative or self.system.path_dependent else 0.0
        self._wasted += max(iterations - max(1, self._fresh_rate * digits), 0)
        if self._restarts_early and iterations > _MOST_SHORT_RESTARTS * SHORT_RESTART:
            self._restarts_early = False
            self._ksp.setGMRESRestart(_RESTART)
        if self.solver is Solver.TENTATIVE and (reason < 0 or self._is_slower_than_direct()):
            self.use_direct_solver()
            self._is_fresh = False
        if reason > 0:
            return True
        self.expire()
        # With an old preconditioner, the unfinished solve is still a step forward.
        return reason == PETSc.KSP.ConvergedReason.DIVERGED_MAX_IT and not self._is_fresh

    def expire(self) -> None:
        """Do not trust the preconditioner, which may have been built at a state that is now abandoned."""
        self._wasted = np.inf

    def factorisation(self, fresh: bool) -> BorderedInverse:
        """An LDLᵀ of the tangent's symmetric part: the preconditioner if it is one, or else a spare."""
        inverse = self._inverse
        if not inverse.preconditioner.has_inertia:
            if self._spare is None:
                options = Factorisation.options_for(self.system)
                self._options.store({f"stability_{key}": value for key, value in options.items()})
                factors = Factorisation(self.system, self._options.prefix + "stability_")
                self._spare = BorderedInverse(self.system, factors)
            inverse = self._spare
        if fresh:
            self._rebuild(inverse)
        return inverse

    def definite_cycle(self) -> BorderedInverse | None:
        """The multigrid preconditioner, if it is known to have the signs of a stable tangent."""
        inverse = self._inverse
        if not (self.iterative and inverse.preconditioner.counts_own_signs):
            return None
        if not inverse.is_built or self.system.changed_points():
            self._rebuild(inverse)
        return None if inverse.unstable_modes() else inverse

    def use_direct_solver(self) -> None:
        """Change from multigrid to a factorisation, for the rest of the solve."""
        self._inverse.preconditioner.destroy()
        self.solver = Solver.DIRECT
        self._options.drop_user_preconditioner()
        self._inverse = self._new_inverse(Factorisation)
        self.expire()

    def close(self) -> None:
        """Free its PETSc objects, and let go of the system."""
        for inverse in filter(None, (self._inverse, self._spare)):
            inverse.preconditioner.destroy()
        self._cleanup.close()
        # The SNES keeps our callbacks, in a cycle that Python cannot collect. Were the body still reachable from
        # them, a parameter sweep would run out of memory and of MPI communicators.
        del self.system, self._inverse, self._spare, self._ksp

    def _is_slower_than_direct(self) -> bool:
        return self.iterations > direct_solve_cost(self.system) * (self.solves + _SOLVES_ON_CREDIT)

    def _new_inverse(self, kind: type[Preconditioner]) -> BorderedInverse:
        self._options.store(_OPTIONS | kind.options_for(self.system))
        return BorderedInverse(self.system, kind(self.system, self._options.prefix))

    def _rebuild(self, inverse: BorderedInverse) -> None:
        inverse.rebuild()
        if inverse is self._inverse:
            self._wasted = 0.0

    def _multiply(self, dx: NDArray) -> NDArray:
        return self.weights * self.system.tangent(dx)

    def _precondition(self, residual: NDArray) -> NDArray:
        # A zero direction ends the Krylov method at once.
        if interrupts.pending(self.system.comm):
            return np.zeros_like(residual)
        return self._inverse.apply(residual / self.weights)

"""A rubber part with its supports and loads."""

import contextlib
import itertools
import math
import numbers
import os
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import ufl
from dolfinx import fem
from numpy.typing import NDArray
from petsc4py import PETSc

from ..errors import InstallationError, ParameterError, SetupError
from ..materials.base import Material
from ..materials.foundations.parameters import positive_number, require
from . import interrupts
from .body.body import Body
from .body.given_fields import require_given
from .body.regions import assign_materials
from .body.weak_form import potential
from .constraints.supports import HeldNodes
from .definition import Definition
from .forms.kinematics import kinematics_of
from .meshes.domain import Domain, Where
from .parallel import one_thread_a_rank
from .results.checkpoint import Checkpoint
from .results.fields import CellValues, output_fields, vector_field
from .results.history import Handle, History
from .results.obstacles import outlines
from .results.paraview import TimeSeries
from .results.spectra import DynamicStiffness, Modes
from .run import Outputs, Run, load_points
from .solver.analyses.dynamic_stiffness import HarmonicResponse
from .solver.analyses.modes import natural_modes
from .solver.analyses.stability import has_slepc
from .solver.linear.linearisation import Linearisation
from .solver.linear.sizes import choose_solver
from .solver.stepping.newton import Newton
from .system.oscillation import Inertia
from .system.parameters import parameters
from .system.system import System
from .terms.interfaces import Term, of_type

_numbers = itertools.count()


class Problem(Definition):
    """A quasi-static problem in quadratic displacements and linear pressures. Call every method on all ranks.

    Args:
        mesh: A DOLFINx ``Mesh``, or ``MeshData`` with groups.
        material: A law, or a dict of laws by cell group.
        kinematics: ``"3d"``, ``"plane_stress"``, ``"plane_strain"`` or ``"axisymmetric"`` (x is the radius).
        bulk_modulus: ``None`` is incompressible; κ adds κ/2 (J − 1)². A dict gives one for each material.
        thickness: Of a plane model; 1 if left out.
        pressure: ``"continuous"`` (Taylor–Hood) or, on quads and hexahedra, ``"discontinuous"``.
        volumetric: ``"quadratic"``, or ``"simo-taylor"`` for κ/4 (J² − 1 − 2 ln J), which resists J → 0.
        solver: ``"direct"``, ``"iterative"``, or ``"auto"`` to choose by size.
        petsc_options: These override the solver's own.

    A place is a group's name, a tag, a ``FaceAt``, or a predicate of the coordinates. A value is a number, a
    ``fem.Constant`` or ``f(x)``, which the load factor multiplies, or ``f(x, t)`` of position and load factor.
    ``path`` replaces the load factor by straight lines through (load factor, amplitude) pairs, and ``name`` labels
    the results.

    >>> problem = sf.Problem(sf.specimens.button(dim=2, size=4), sf.NeoHooke(0.5), "axisymmetric")
    >>> base = problem.displace("bottom", y=0)
    >>> plate = problem.displace("top", y=-2.5)
    >>> round(float(problem.solve(steps=2).force(plate)[-1, 1]), 1)
    -251.8
    """

    def __init__(
        self,
        mesh: Any,
        material: Material | Mapping[Where, Material],
        kinematics: str = "3d",
        bulk_modulus: Any = None,
        *,
        thickness: float | None = None,
        pressure: str = "continuous",
        volumetric: str = "quadratic",
        solver: str = "auto",
        petsc_options: Mapping[str, Any] | None = None,
    ) -> None:
        if solver not in ("auto", "direct", "iterative"):
            raise SetupError(f"solver must be 'auto', 'direct' or 'iterative', not {solver!r}.")
        domain = Domain(mesh)
        geometry = kinematics_of(domain, kinematics, thickness)
        regions = assign_materials(domain, material, bulk_modulus)
        body = Body(domain, geometry, regions, pressure, volumetric)
        super().__init__(body)
        self._wanted_solver = solver
        self._options = dict(petsc_options or {})
        self._mode: NDArray | None = None
        self._terms: dict[Handle, Term] = {}
        self.mesh = body.mesh
        self.u = body.u
        # Where the unknown is not the pressure field itself, that field is derived after each solve.
        derived = body.kinematics.is_sheet or body.p.ufl_shape != ()
        self.p = fem.Function(fem.functionspace(body.mesh, ("DG", 2)), name="pressure") if derived else body.p
        self.snes = PETSc.SNES().create(body.comm)
        self.snes.setOptionsPrefix(f"sarw{next(_numbers)}_")

    def solve(
        self,
        steps: int | Sequence[float] = 10,
        *,
        output: str | os.PathLike | None = None,
        checkpoint: str | os.PathLike | None = None,
        progress: bool | None = None,
        stability: bool | None = None,
        duration: float | None = None,
        derivatives: Sequence[Any] = (),
    ) -> History:
        """Load the part from rest, and record the unloaded state and every load point.

        Args:
            steps: The number of equal intervals from 0 to 1, or the load factors themselves in any order.
            output: A folder for ``fields.pvd`` and ``history.csv``.
            checkpoint: A folder to save each step in, and to resume from if it holds one.
            progress: Show a bar on a terminal, or else a line for each step. If left out, a long solve does.
            stability: Whether to check every state for buckling. If left out, it does, except where the iterative
                solver was asked for or the model is very large.
            duration: The time that a unit of load factor takes, up or down. A viscoelastic material needs it.
            derivatives: Parameters for ``History.derivative``: the law's names, (group, name) pairs or Constants.

        Raises:
            ConvergenceError: No cutback helped. The last converged state is left in ``u`` and ``p``.

        >>> problem = sf.Problem(sf.specimens.button(dim=2, size=4), sf.NeoHooke(0.5), "axisymmetric")
        >>> base, plate = problem.displace("bottom", y=0), problem.displace("top", y=-2.5)
        >>> history = problem.solve([0.5, 1, 0.2], derivatives=["mu"])
        >>> history.load_factors.tolist(), history.stable.tolist()
        ([0.0, 0.5, 1.0, 0.2], [True, True, True, True])
        >>> round(float(history.derivative("mu").force(plate)[2, 1]))
        -504
        """
        points = load_points(steps)
        with self._solver(None if duration is None else positive_number("duration", duration)) as newton:
            outputs = Outputs(
                series=None if output is None else TimeSeries(self._body, output),
                checkpoint=None if checkpoint is None else Checkpoint(newton.system, checkpoint),
                progress=progress,
                parameters=parameters(self._body, derivatives),
            )
            return self._follow(newton, points, stability, outputs)

    def dynamic_stiffness(
        self,
        grip: Handle | str,
        axis: str,
        frequencies: Sequence[float],
        *,
        density: Any = None,
        preload: int | Sequence[float] = 1,
    ) -> DynamicStiffness:
        """Apply the loads so slowly that the rubber stays relaxed, and then shake a grip a little.

        Args:
            grip: From ``displace``, ``force`` or ``rigid``.
            axis: ``"x"``, ``"y"`` or ``"z"``.
            frequencies: In cycles for each unit of time.
            density: A number, or a dict by cell group. If left out, the part has no inertia.
            preload: The ``steps`` that lead to the state. ``[1, 0.5]`` softens the rubber first.

        >>> problem = sf.Problem(sf.specimens.button(dim=2, size=4), sf.NeoHooke(0.5), "axisymmetric")
        >>> base, plate = problem.displace("bottom", y=0), problem.displace("top", y=0)
        >>> round(float(abs(problem.dynamic_stiffness(plate, "y", [10]).stiffness[0])), 1)  # 3μA/h
        79.3
        """
        handle = next((handle for handle in self._conditions if grip in (handle, handle.name)), None)
        found = handle and self._conditions[handle].bind(self._body)
        if not handle or not isinstance(found, HeldNodes) or axis not in ["xyz"[i] for i in found.axes]:
            raise SetupError(f"{grip!r} must be a support or a connector that holds or drives the axis {axis!r}.")
        values = np.array(frequencies, dtype=float).ravel()
        require(values >= 0, "A frequency", values, "zero or positive")
        inertia = None if density is None else Inertia(self._body, density)
        # It needs a factorisation with either solver, so the preload may as well be checked.
        with (
            self._preloaded(preload, stability=True) as linearisation,
            linearisation.system.including(inertia or Term()),
        ):
            (found,) = of_type(HeldNodes, [self._terms[handle]])
            response = HarmonicResponse(linearisation, inertia)
            return DynamicStiffness(values, np.array([response.stiffness(found, "xyz".index(axis), f) for f in values]))

    def modes(self, count: int, density: Any, *, preload: int | Sequence[float] = 1) -> Modes:
        """The lowest natural frequencies and modes about the relaxed preload, undamped and with the long-term law.

        ``density`` and ``preload`` are those of ``dynamic_stiffness``.

        >>> problem = sf.Problem(sf.specimens.button(dim=2, size=4), sf.NeoHooke(0.5), "axisymmetric")
        >>> base = problem.displace("bottom", y=0)
        >>> modes = problem.modes(2, density=1.1e-9)
        >>> len(modes.frequencies), modes.shapes[0].name
        (2, 'mode_1')
        """
        if not isinstance(count, numbers.Integral) or count < 1 or density is None:
            raise SetupError(f"modes needs a whole number from 1 and a density, not {count!r} and {density!r}.")
        if not has_slepc():
            raise InstallationError("Natural modes need SLEPc. Install slepc4py for the PETSc that DOLFINx uses.")
        inertia = Inertia(self._body, density)
        with self._preloaded(preload, stability=None) as linearisation:
            frequencies, shapes = natural_modes(linearisation, inertia, int(count))
        return Modes(frequencies, [vector_field(self._body, f"mode_{i}", shape) for i, shape in enumerate(shapes, 1)])

    def material(self, group: Where | None = None) -> Material:
        """The law. Of several, ``group`` names one."""
        return self._body.region(group).material

    def set_material(self, material: Material, group: Where | None = None) -> Material:
        """Use another law from the next solve on, and return the old one. Of several, ``group`` names one.

        >>> problem = sf.Problem(sf.specimens.button(dim=2, size=4), sf.NeoHooke(0.5), "axisymmetric")
        >>> old = problem.set_material(sf.NeoHooke(0.8))
        >>> old.mu, problem.material().mu
        (0.5, 0.8)
        """
        if not isinstance(material, Material):
            raise SetupError(f"material must be a law such as OgdenSARW(...), not {material!r}.")
        require_given(self._body, material.inputs(), "The law")
        region = self._body.region(group)
        old = region.material
        region.material = material
        self._body.reset_state()
        self._unused_terms.clear()
        return old

    def fields(self) -> dict[str, fem.Function]:
        """The output fields of the present state, as quadratic Functions by name.

        >>> problem = sf.Problem(sf.specimens.button(dim=2, size=4), sf.NeoHooke(0.5), "axisymmetric")
        >>> base, plate = problem.displace("bottom", y=0), problem.displace("top", y=12.5)
        >>> history = problem.solve(1)
        >>> round(float(problem.fields()["von_mises"].x.array.max()), 6)
        1.75
        >>> problem.picture("part.png", "von_mises")
        """
        return output_fields(self._body, self._mode, list(self._terms.values()))

    def picture(self, path: str | os.PathLike, field: str = "von_mises", *, title: str = "") -> None:
        """Draw the deformed part, coloured by a field. No display is needed."""
        from .results.picture import draw_part  # Matplotlib is slow to import.

        draw_part(
            self._body,
            self.fields(),
            outlines(self._body, [*(self._unused_terms | self._terms).values()]),
            path,
            field,
            title,
        )

    def forms(self) -> tuple[list[fem.Function], list[ufl.Form], list[list[ufl.Form]]]:
        """The unknowns [u, p], and the body's residual and tangent in them, as plain UFL without the loads.

        >>> problem = sf.Problem(sf.specimens.button(dim=2, size=4), sf.NeoHooke(0.5), "axisymmetric")
        >>> (u, p), residual, tangent = problem.forms()
        >>> u is problem.u, len(tangent[0])
        (True, 2)
        """
        body = self._body
        if body.has_memory:
            raise ParameterError(
                "forms() needs elastic materials. For one with a memory, state the equations by sf.MixedForm."
            )
        unknowns = [body.u, body.p]
        energy = potential(body)
        residual = [ufl.derivative(energy, f, ufl.TestFunction(f.function_space)) for f in unknowns]
        trials = [ufl.TrialFunction(f.function_space) for f in unknowns]
        return unknowns, residual, [[ufl.derivative(r, f, d) for f, d in zip(unknowns, trials)] for r in residual]

    @contextlib.contextmanager
    def _solver(self, duration: float | None) -> Iterator[Newton]:
        body = self._body
        with interrupts.deferred(body.comm), one_thread_a_rank(body.comm):
            self._terms = self._terms_at_rest()
            system = System(body, list(self._terms.values()), duration)
            solver = choose_solver(system, self._wanted_solver, has_options=bool(self._options))
            with contextlib.closing(Newton(system, self.snes, solver, self._options)) as newton:
                yield newton

    def _follow(self, newton: Newton, points: list[float], stability: bool | None, outputs: Outputs) -> History:
        history = History(self._body.comm, list(self._conditions))
        run = Run(newton, points, stability, history, outputs)
        try:
            run.follow()
        finally:
            self._mode = run.stepper.equilibrium.mode
            self._derive_pressure()
        return history

    @contextlib.contextmanager
    def _preloaded(self, steps: int | Sequence[float], stability: bool | None) -> Iterator[Linearisation]:
        """Loaded so slowly that the rubber stays relaxed."""
        points = load_points(steps)
        with self._solver(duration=math.inf) as newton:
            self._follow(newton, points, stability, Outputs())
            newton.system.rubber.turn_back()
            with newton.system.frozen(accepted=True):
                newton.system.move_to(newton.system.x)
                yield newton.linearisation

    def _derive_pressure(self) -> None:
        if self.p is not self._body.p:
            for cells, values in CellValues(self._body):
                self.p.x.array[self.p.function_space.dofmap.list[cells]] = values["pressure"]
            self.p.x.scatter_forward()

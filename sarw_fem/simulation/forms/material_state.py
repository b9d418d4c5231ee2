"""A law with a memory in a FEniCSx script of your own, for a deformation gradient of your own."""

from typing import Any

import ufl
from dolfinx import fem
from ufl.core.expr import Expr

from ...errors import ParameterError, SetupError
from ...materials.base import Material
from ...materials.foundations.dependence import require_deformed_only_by
from ...materials.foundations.tensors import require_3x3
from ..meshes.validity import QUADRATURE_DEGREE
from .memory import Memory
from .nodal_fields import Field, memory_fields
from .quadrature import Quadrature
from .response import SymbolicResponse, checked_law, symbolic_temperature
from .stepped_form import SteppedForm
from .unknowns import mesh_of


class MaterialState(SteppedForm):
    """The stress and the energies of any law at the end of a step, as UFL. It keeps the law's past for you.

    Set the time step, solve with ``stress`` integrated by ``dx``, and call ``accept``. ``ufl.derivative`` gives the
    exact tangent. ``field`` knows ``"stress"``, ``"energy"``, ``"dissipation"`` and ``"softening"``.

    Args:
        F: The 3×3 deformation gradient, made from your displacement Function.
        degree: Of the quadrature. It is that of ``dx`` if left out, or else 4.
        temperature: For a ``Thermal`` law: a number or a scalar expression. It goes straight in time within a step.
        dt: Your script's own time step, as a Constant.
        dx: Your script's own measure. With a tag, as in ``dx(2)``, only those cells have a past.

    >>> import ufl
    >>> from dolfinx import fem
    >>> u = fem.Function(fem.functionspace(sf.specimens.button(size=12).mesh, ("P", 1, (3,))))
    >>> state = sf.MaterialState(sf.Mullins(sf.NeoHooke(1), r=2, m=0.3), ufl.Identity(3) + ufl.grad(u), degree=1)
    >>> residual = ufl.inner(state.stress, ufl.grad(ufl.TestFunction(u.function_space))) * state.dx
    >>> state.dt.value = 0.1
    >>> state.accept()  # after each solve
    >>> [function.name for function in state.functions], float(state.field("softening").x.array.min().round(6))
    (['largest_energy'], 1.0)
    >>> state.save("state.npz", u)
    >>> state.load("state.npz", u)
    """

    def __init__(
        self,
        material: Material,
        F: Expr,
        *,
        degree: int | None = None,
        temperature: Any = None,
        dt: Any = None,
        dx: ufl.Measure | None = None,
    ) -> None:
        parameters = checked_law(material).inputs()
        mesh = mesh_of(require_3x3(F))
        if mesh is None:
            raise ParameterError("F must be made from a fem.Function, as in Identity(3) + grad(u).")
        require_deformed_only_by(F, parameters)
        temperature = symbolic_temperature(material, temperature, mesh)
        inputs = [F, temperature, *parameters]
        quadrature = Quadrature(mesh, dx, QUADRATURE_DEGREE if degree is None else degree, inputs)
        if degree not in (None, own := quadrature.dx.metadata()["quadrature_degree"]):
            raise SetupError(f"degree is {degree}, but dx has the degree {own}. Give only one of them.")
        memory = Memory(quadrature, dt, inputs)
        response = SymbolicResponse(material, F, temperature, memory)
        fields = {"stress": Field(response.stress), "energy": Field(response.energy)}
        super().__init__(memory, fields | memory_fields(response.softening, response.dissipation))
        self._is_shifted = getattr(material, "shift", None) is not None

        # With this factor, a form is integrated at the state's own points, whatever degree its measure states.
        at_own_points = quadrature.one() if material.has_memory else 1.0
        self.dx = quadrature.dx
        """The measure whose points hold the state."""
        self.stress: Expr = at_own_points * response.stress
        """The first Piola–Kirchhoff stress with no pressure, for integrals over cells."""
        self.surface_stress: Expr = response.stress
        """The same stress for ``ds``, ``dS`` or any other points, to which the internal variables are extrapolated."""
        self.energy: Expr = response.energy
        """The energy that the law and its branches store, per reference volume."""
        self.dissipation: Expr = response.dissipation
        """The energy that has been dissipated up to the end of the step, per reference volume."""
        self.softening: Expr = response.softening * (at_own_points if "largest_energy" in memory.variables else 1)
        """Mullins's factor η."""

    @property
    def functions(self) -> list[fem.Function]:
        """The variables that the stress depends on: any last temperature, the largest energy, C̄ − I and each Cᵢ − I."""
        left_out = ["dissipation"] if self._is_shifted else ["dissipation", "temperature"]
        return [function for name, function in self._memory.variables.items() if name not in left_out]

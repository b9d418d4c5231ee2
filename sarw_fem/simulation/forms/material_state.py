"""A law with a memory in a FEniCSx script of your own."""

from typing import Any

import basix
import basix.ufl
import ufl
from dolfinx import fem
from ufl.core.expr import Expr
from ufl.domain import extract_unique_domain

from ...errors import ParameterError
from ...materials.base import Material
from ...materials.foundations import maxwell, symmetric
from ...materials.foundations.parameters import as_parameter
from ...materials.foundations.tensors import require_3x3
from ...materials.foundations.thermal_law import STEP_SHARES, STEP_WEIGHTS
from ...materials.inelastic import Inelastic
from ...materials.thermal import checked_temperature


class MaterialState:
    """The stress at the end of a step as UFL, with the state before it in quadrature Functions.

    Set ``dt.value``, solve with ``stress`` integrated by ``dx``, and call ``accept``. ``ufl.derivative`` gives the
    exact tangent. An elastic law works too.

    Args:
        F: The 3×3 deformation gradient, made from your displacement Function.
        degree: Of the quadrature.
        temperature: For a ``Thermal`` law: a number or a scalar expression. It goes straight in time within a step.

    >>> import ufl
    >>> from dolfinx import fem
    >>> u = fem.Function(fem.functionspace(sf.specimens.button(size=12).mesh, ("P", 1, (3,))))
    >>> state = sf.MaterialState(sf.Mullins(sf.NeoHooke(1), r=2, m=0.3), ufl.Identity(3) + ufl.grad(u), degree=1)
    >>> residual = ufl.inner(state.stress, ufl.grad(ufl.TestFunction(u.function_space))) * state.dx
    >>> state.accept()  # after each solve
    >>> [function.name for function in state.functions]
    ['largest_energy']
    """

    def __init__(self, material: Material, F: Expr, *, degree: int = 4, temperature: Any = None) -> None:
        if not isinstance(material, Material):
            raise ParameterError(f"The first argument must be a law, such as Mullins(...), not {material!r}.")
        known = ufl.algorithms.extract_coefficients(require_3x3(F))
        domain = extract_unique_domain(F)
        self._mesh = mesh = next((f.function_space.mesh for f in known if extract_unique_domain(f) is domain), None)
        if mesh is None:
            raise ParameterError("F must be made from a fem.Function, as in Identity(3) + grad(u).")
        self._degree = degree
        self._updates = list[tuple[fem.Function, fem.Expression]]()
        self.dx = ufl.Measure("dx", domain=mesh, metadata={"quadrature_degree": degree})
        """The measure whose points hold the state."""
        self.dt = fem.Constant(mesh, 0.0)
        """The time that the step takes. At zero the response is the instantaneous one."""
        self.softening: Expr = ufl.as_ufl(1.0)
        """Mullins's factor η."""
        law = material.isothermal
        factor, pace = (1.0, 1.0) if temperature is None else self._warm(material, temperature)
        self.stress: Expr = factor * (self._stress(law, F, pace) if isinstance(law, Inelastic) else law.stress(F))
        """The first Piola–Kirchhoff stress, with no pressure."""

    @property
    def functions(self) -> list[fem.Function]:
        """The state, zero at rest: any last temperature, the largest energy, C̄ − I and each branch's Cᵢ − I."""
        return [function for function, _ in self._updates]

    def accept(self) -> None:
        """The step stands. One that is not accepted leaves no trace."""
        if not self.dt.value >= 0:
            raise ParameterError(f"dt must be zero or positive, but it is {self.dt.value}.")
        # Each new value depends on all the old ones.
        new = [function.copy() for function in self.functions]
        for function, (_, expression) in zip(new, self._updates):
            function.interpolate(expression)
        for function, values in zip(self.functions, new):
            function.x.array[:] = values.x.array
            function.x.scatter_forward()

    def _warm(self, material: Any, temperature: Any) -> tuple[Expr, Expr]:
        """The entropic factor, and the mean of 1/a_T over the step."""
        if isinstance(temperature, Expr) and material.depends_on_temperature:
            temperature = as_parameter("temperature", temperature)
        else:
            temperature = fem.Constant(self._mesh, float(checked_temperature(material, temperature, stacklevel=4)))
        if not (material.shift and material.has_memory):
            return material.entropic_factor(temperature), 1.0
        stored = self._function("temperature", ())
        self._update(stored, temperature)
        before = ufl.conditional(ufl.gt(stored, 0), stored, temperature)  # The first step has none before it.
        course = (before + share * (temperature - before) for share in STEP_SHARES.tolist())
        pace = sum(weight / material.shift_factor(each) for weight, each in zip(STEP_WEIGHTS.tolist(), course))
        return material.entropic_factor(temperature), pace

    def _stress(self, material: Inelastic, F: Expr, pace: Expr) -> Expr:
        stress = material.elastic.stress(F)
        if material.softening:
            largest = self._function("largest_energy", ())
            w = material.elastic.energy(F)
            self.softening = material.softening.factor(w, largest)
            stress = self.softening * stress
            self._update(largest, ufl.max_value(largest, w))
        if material.all_branches:
            J = ufl.det(F)
            strain = self._function("strain", (6,))
            identity = ufl.as_vector(symmetric.IDENTITY)
            end = symmetric.right_cauchy_green(J ** (-1 / 3) * F)
            self._update(strain, ufl.as_vector(end) - identity)
        for i, (mu, tau) in enumerate(material.all_branches, 1):
            viscous = self._function(f"viscous_strain_{i}", (6,))
            Ci, _ = maxwell.relax(viscous + identity, strain + identity, end, self.dt * pace / tau)
            inverse = symmetric.adjugate(Ci)
            stress += mu * J ** (-2 / 3) * F * ufl.as_matrix(symmetric.full(inverse))
            stress -= mu * symmetric.contract(end, inverse) / (3 * J) * ufl.cofac(F)
            self._update(viscous, ufl.as_vector(Ci) - identity)
        return stress

    def _function(self, name: str, shape: tuple[int, ...]) -> fem.Function:
        element = basix.ufl.quadrature_element(self._mesh.basix_cell(), value_shape=shape, degree=self._degree)  # type: ignore[union-attr]
        return fem.Function(fem.functionspace(self._mesh, element), name=name)

    def _update(self, function: fem.Function, value: Expr) -> None:
        self._updates.append((function, fem.Expression(value, function.function_space.element.interpolation_points)))

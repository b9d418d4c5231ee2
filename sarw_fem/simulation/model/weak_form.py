"""The body's equations in UFL. They read the laws' response from the body's tables, so no form depends on a law."""

from typing import Any

import ufl
from dolfinx import fem
from ufl.algorithms import expand_derivatives
from ufl.core.expr import Expr

from ...materials.foundations.symmetric import PAIRS, UPPER, contract, full
from ...materials.foundations.tensors import isochoric_invariants
from .body import LEVEL, PENALTY_STIFFNESS, PENALTY_STRESS, VISCOUS_TANGENT, Body

Pair = tuple[Any, Any]
"""A displacement and a pressure, either of which may be None."""


class WeakForm:
    def __init__(self, body: Body) -> None:
        self._body = body
        self._invariants = isochoric_invariants(body.F)
        self._invariant_gradients = _invariant_gradients(body.F, *self._invariants)
        self.misfit = ufl.det(body.F) - body.volumetric.ratio(body.pressure)
        """J − θ."""

    def residual(self, test: Pair) -> ufl.Form:
        """The internal forces, by the chain rule from the tabulated ∂w/∂Iᵢ."""
        body = self._body
        volumetric = body.volumetric
        p = body.pressure
        stress = body.moduli[0] * self._invariant_gradients[0] + body.moduli[1] * self._invariant_gradients[1]
        if body.plane_stress:
            by_pressure = -p * volumetric.ratio_slope(p)
        else:
            shape = volumetric.shape(self.misfit)
            penalty = volumetric.gamma(body.moduli[LEVEL]) * shape.slope
            if body.viscous is not None:
                penalty += body.viscous[PENALTY_STRESS]
            stress *= 1 + volumetric.gamma_by_energy(body.moduli[LEVEL]) * shape.value
            stress += (penalty - p) * ufl.cofac(body.F)
            by_pressure = -self.misfit - penalty * volumetric.ratio_slope(p)
        if body.viscous is not None:
            stress += ufl.dev(ufl.as_matrix(full(body.viscous))) * ufl.inv(body.F).T
        work = ufl.inner(stress, body.vary(body.F, *test))
        if (q := test[1]) is not None:
            work += by_pressure * body.scalar(q)
        return work * body.kinematics.weight * body.dx

    def tangent(self, test: Pair, direction: Pair) -> ufl.Form:
        """The derivative of the residual, which also changes through the tables."""
        body = self._body
        residual = self.residual(test)
        dF = expand_derivatives(body.vary(body.F, *direction))
        tangent = body.vary(residual, *direction) + ufl.derivative(residual, body.moduli, self._elastic_change(dF))
        if body.viscous is not None:
            tangent += ufl.derivative(residual, body.viscous, self._viscous_change(body.viscous, dF, direction))
        return tangent

    def pressure_block(self, mass: float) -> ufl.Form:
        """That block of the tangent, with ``mass`` times the Schur complement as the mass matrix estimates it."""
        body = self._body
        q = body.tests[1]
        dp = ufl.TrialFunction(body.Q)
        block = self.tangent((None, q), (None, dp))
        if body.plane_stress:
            return block
        compliance = fem.Constant(body.mesh, mass) / self._constrained_modulus()
        return block - compliance * body.scalar(q) * body.scalar(dp) * body.kinematics.weight * body.dx

    def _elastic_change(self, dF: Expr) -> Expr:
        w1, w2, w11, w12, w22 = (self._body.moduli[i] for i in range(LEVEL))
        d1, d2 = (ufl.inner(gradient, dF) for gradient in self._invariant_gradients)
        level = self._body.volumetric.energy_share * (w1 * d1 + w2 * d2)
        return ufl.as_vector([w11 * d1 + w12 * d2, w12 * d1 + w22 * d2, 0, 0, 0, level])

    def _viscous_change(self, table: fem.Function, dF: Expr, direction: Pair) -> Expr:
        rate = ufl.dev(dF * ufl.inv(self._body.F))
        convected = rate * ufl.as_matrix(full(table))
        strain = [(rate[i, j] + rate[j, i]) / 2 for i, j in PAIRS]
        change: list[Any] = [0] * table.ufl_shape[0]
        for a, (i, j) in enumerate(PAIRS):
            moduli = [_viscous_modulus(table, a, b) for b in range(len(PAIRS))]
            change[a] = convected[i, j] + convected[j, i] + contract(moduli, strain)
        if not self._body.plane_stress:
            change[PENALTY_STRESS] = table[PENALTY_STIFFNESS] * expand_derivatives(
                self._body.vary(self.misfit, *direction)
            )
        return ufl.as_vector(change)

    def _constrained_modulus(self) -> Expr:
        """An estimate of how the displacement block resists a change of volume: three secant shear moduli, and γ."""
        body = self._body
        I1, I2 = self._invariants
        modulus = 2 * abs(body.moduli[0] * I1 + body.moduli[1] * I2)
        modulus += body.volumetric.gamma(body.moduli[LEVEL]) * body.volumetric.shape(self.misfit).curvature
        if (table := body.viscous) is not None:
            modulus += abs(sum(table[i] + _viscous_modulus(table, 3 + i, 3 + i) for i in range(3)))
            modulus += table[PENALTY_STIFFNESS]
        return modulus


def potential(body: Body) -> ufl.Form:
    """The same potential in plain UFL, which follows u, p and the parameters with nothing tabulated."""
    density = body.volumetric.energy(body.pressure)
    for region in body.regions:
        energy = region.material.energy(body.F)
        if not body.plane_stress:
            level = abs(region.material.symbolic_modulus()) + body.volumetric.energy_share * energy
            energy += body.volumetric.mixed_energy(ufl.det(body.F), body.pressure, level)
        if len(body.regions) > 1:
            inside = fem.Function(body.compliance.function_space)
            inside.x.array[inside.function_space.dofmap.list[region.cells]] = 1
            energy = inside * energy
        density = density + energy
    return density * body.kinematics.weight * body.dx


def _invariant_gradients(F: Expr, I1: Expr, I2: Expr) -> tuple[Expr, Expr]:
    """∂Iᵢ/∂F, written out: UFL's own derivative would repeat every operation for nine components."""
    J = ufl.det(F)
    C = F.T * F
    scale = J ** (-2 / 3)
    inverse = ufl.cofac(F) * (2 / 3 / J)
    return 2 * scale * F - I1 * inverse, 2 * scale * scale * (ufl.tr(C) * F - F * C) - 2 * I2 * inverse


def _viscous_modulus(table: fem.Function, a: int, b: int) -> Expr:
    return table[VISCOUS_TANGENT.start + UPPER.index((min(a, b), max(a, b)))]

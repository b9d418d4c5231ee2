"""Compiling and assembling the tangents of energy(F) and of MixedForm, against Mooney–Rivlin written by hand."""

from measure import chosen, report, side_by_side  # isort: skip

import tempfile
from functools import partial

import basix.ufl
import numpy as np
import ufl
from dolfinx import fem
from helpers import box

import sarw_fem as sf


def mooney_rivlin(F):
    C, J = F.T * F, ufl.det(F)
    I1 = ufl.tr(C)
    I2 = (I1**2 - ufl.tr(C * C)) / 2
    return 0.3 * (J ** (-2 / 3) * I1 - 3) + 0.1 * (J ** (-4 / 3) * I2 - 3)


LAWS = {"SARW": sf.OgdenSARW(0.39, 0.27), "des Cloizeaux": sf.DesCloizeaux(0.03, -2.7, 0.7)}
BY_HAND = "Mooney–Rivlin"
CELLS = 6 * 8**3
cube, dx = box((8, 8, 8), "tetrahedron"), ufl.dx(degree=4)
elements = [basix.ufl.element("P", "tetrahedron", 2, shape=(3,)), basix.ufl.element("P", "tetrahedron", 1)]


def wavy(x):
    return 0.3 * x * np.sin(2 * np.roll(x, 1, axis=0))


def compare(what, unknown, residuals, assembly_bound, compile_bound=None):
    """Time the tangent of each of {name: a function that states a residual}."""

    def compile_cold(residual):
        with tempfile.TemporaryDirectory() as cache:
            return fem.form(ufl.derivative(residual(), unknown), jit_options={"cache_dir": cache})

    compiled = side_by_side({name: partial(compile_cold, each) for name, each in residuals.items()}, 3)
    matrix = fem.create_matrix(compiled[BY_HAND][1])
    works = {name: partial(fem.assemble_matrix, matrix, form) for name, (_, form) in compiled.items()}
    assembled = side_by_side(works, 20)
    assert np.isfinite(matrix.data).all()
    for name in LAWS:
        ours, theirs = (assembled[law][0] * 1e6 / CELLS for law in (name, BY_HAND))
        detail = f"{ours:.0f} against {theirs:.0f} µs a cell"
        cold, cold_by_hand = (compiled[law][0] for law in (name, BY_HAND))
        compiling = f"{cold:.1f} against {cold_by_hand:.1f} s"
        if compile_bound is None:
            detail += f"; cold compile {compiling}"
        report(f"{what}: assembly, {name}", ours / theirs, detail, at_most=assembly_bound)
        if compile_bound is not None:
            report(f"{what}: cold compile, {name}", cold / cold_by_hand, compiling, at_most=compile_bound)


def own_tangent():
    u = fem.Function(fem.functionspace(cube, elements[0]))
    u.interpolate(wavy)

    def residual(energy):
        return ufl.derivative(energy(ufl.Identity(3) + ufl.grad(u)) * dx, u)

    energies = {BY_HAND: mooney_rivlin} | {name: law.energy for name, law in LAWS.items()}
    compare("Own tangent", u, {name: partial(residual, energy) for name, energy in energies.items()}, 1.31, 1.9)


def mixed_form():
    W = fem.functionspace(cube, basix.ufl.mixed_element(elements))
    w = fem.Function(W)
    w.sub(0).interpolate(wavy)
    u, p = ufl.split(w)
    F = ufl.Identity(3) + ufl.grad(u)

    def residual(law):
        return sum(sf.MixedForm(law, u, p).residual(*ufl.TestFunctions(W)))

    def by_hand():
        """It is spared the term γ."""
        return ufl.derivative((mooney_rivlin(F) - p * (ufl.det(F) - 1)) * dx, w)

    compare("MixedForm", w, {BY_HAND: by_hand} | {name: partial(residual, law) for name, law in LAWS.items()}, 1.5)


chosen(own_tangent, mixed_form)

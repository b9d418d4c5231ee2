"""Compiling and assembling a user's own ufl.derivative of energy(F), against Mooney–Rivlin written by hand."""

from measure import finish, report, side_by_side  # isort: skip

import tempfile
from functools import partial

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


LAWS = {
    "Mooney–Rivlin": mooney_rivlin,
    "SARW": sf.OgdenSARW(0.39, 0.27).energy,
    "des Cloizeaux": sf.DesCloizeaux(0.03, -2.7, 0.7).energy,
}
CELLS = 6 * 8**3
u = fem.Function(fem.functionspace(box((8, 8, 8), "tetrahedron"), ("P", 2, (3,))))
u.interpolate(lambda x: 0.3 * x * np.sin(2 * np.roll(x, 1, axis=0)))


def compile_cold(energy):
    potential = energy(ufl.Identity(3) + ufl.grad(u)) * ufl.dx(degree=4)
    with tempfile.TemporaryDirectory() as cache:
        return fem.form(ufl.derivative(ufl.derivative(potential, u), u), jit_options={"cache_dir": cache})


compiled = side_by_side({name: partial(compile_cold, energy) for name, energy in LAWS.items()}, 3)
matrix = fem.create_matrix(compiled["SARW"][1])
assembled = side_by_side({name: partial(fem.assemble_matrix, matrix, form) for name, (_, form) in compiled.items()}, 20)
assert np.isfinite(matrix.data).all()
for name in ("SARW", "des Cloizeaux"):
    ours, theirs = (assembled[law][0] * 1e6 / CELLS for law in (name, "Mooney–Rivlin"))
    report(f"Tangent assembly, {name}", ours / theirs, f"{ours:.0f} against {theirs:.0f} µs a cell", at_most=1.31)
    ours, theirs = (compiled[law][0] for law in (name, "Mooney–Rivlin"))
    report(f"Cold compile, {name}", ours / theirs, f"{ours:.1f} against {theirs:.1f} s", at_most=1.9)
finish()

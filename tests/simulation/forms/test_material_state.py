"""MaterialState in a user's own script: its energies, its cells, its stress away from its points, and its file."""

import json
import math

import basix
import basix.ufl
import numpy as np
import pytest
import ufl
from dolfinx import fem
from helpers import COMM, ROOT, at, box, run
from memory_cases import BOTH, SOFT, exact
from plain_scripts import face, halves, integral, pulled_and_released

import sarw_fem as sf
from sarw_fem.simulation.forms.point_values import interpolating_element

VISCOUS = sf.Viscoelastic(sf.NeoHooke(1.0), [(2.0, 0.5)])
SAMPLE = ROOT / "tests" / "samples" / "state-v1.npz"


def state_of(law, part=None, degree_of_u=1, **options):
    u = fem.Function(fem.functionspace(part or box((2, 1, 1), "tetrahedron"), ("P", degree_of_u, (3,))))
    return sf.MaterialState(law, ufl.Identity(3) + ufl.grad(u), **options), u


def stretch(u, k):
    u.interpolate(lambda x: (np.array([[k], [k**-0.5], [k**-0.5]]) - 1) * x)


def test_the_energies_balance_the_work_in_the_script_s_own_time_step():
    part = box((1, 1, 1), "tetrahedron")
    dt = fem.Constant(part, 0.0)
    state, u = state_of(BOTH, part, dt=dt, degree=1)
    forms = [fem.form(each * state.dx) for each in (state.stress[0, 0], state.energy, state.dissipation)]
    time = np.linspace(0, 2, 401)
    stretches, rows = 2 - abs(time - 1), []
    for dt.value, k in zip(np.diff(time, prepend=0), stretches):
        stretch(u, k)
        rows.append([fem.assemble_scalar(form) for form in forms])
        state.accept()
    deviator, stored, dissipated = np.transpose(rows)
    nominal = exact(BOTH, time, stretches, -0.5)
    assert state.dt is dt and 1.5 * deviator == pytest.approx(nominal, abs=1e-4)
    work = np.concatenate([[0], np.cumsum(np.diff(stretches) * (nominal[1:] + nominal[:-1]) / 2)])
    assert stored + dissipated == pytest.approx(work, abs=1e-4) and (np.diff(dissipated) > -1e-14).all()


def test_softening_dissipates_ogden_and_roxburgh_s_energy():
    state, u = state_of(SOFT, degree=1)
    for k in (2, 1):
        stretch(u, k)
        state.accept()
    x = 1 / 0.4  # The largest energy is 1.
    lost = (math.erf(x) + math.expm1(-x * x) / (x * math.sqrt(math.pi))) / 2.5
    assert state.field("dissipation").x.array == pytest.approx(lost)
    assert state.field("energy").x.array == pytest.approx(0, abs=1e-12)
    assert state.field("softening").x.array == pytest.approx(1 - math.erf(x) / 2.5)


def test_a_field_is_that_of_the_last_step_before_and_after_accept():
    state, u = state_of(VISCOUS, degree=1, dt=0.3)
    stretch(u, 2)
    before = state.field("stress").x.array
    state.accept()
    assert state.field("stress").x.array == pytest.approx(before, abs=1e-13)
    state.dt.value = 1e9
    assert state.field(state.stress[0, 0]).x.array == pytest.approx(7 / 6)


@pytest.mark.parallel
def test_a_state_lives_only_on_its_cells():
    part = box((2, 2, 1), "tetrahedron")
    state, u = state_of(VISCOUS, part, dx=halves(part)(2, degree=2))
    # Its neighbours are inside out, which is not its concern.
    u.interpolate(lambda x: np.array([np.where(x[0] > 0.5, x[0] - 0.5, 1.5 - 3 * x[0]), *((2**-0.5 - 1) * x[1:])]))
    state.accept()
    assert integral(state.stress[0, 0] * state.dx) == pytest.approx(3.5 / 2)
    strain = state.functions[0]
    inside = strain.function_space.tabulate_dof_coordinates()[:, 0] > 0.5
    assert strain.x.array[::6] == pytest.approx(3 * inside) and strain.function_space.dofmap.list.shape[1] == 4


@pytest.mark.parallel
@pytest.mark.parametrize("kind", ["tetrahedron", "hexahedron"])
def test_a_relaxed_stress_on_surfaces_and_at_nodes_is_the_elastic_one(kind):
    part = box((2, 2, 1), kind)
    state, u = state_of(VISCOUS, part, 2, dt=1e12)
    u.interpolate(lambda x: np.array([0.4 * x[1] ** 2, 0 * x[0], 0 * x[0]]))  # A shear of 0.8 y, and so a stress.
    state.accept()
    state.dt.value = 0.0
    assert integral(state.surface_stress[0, 1] * face(part, at(1, 1))(degree=2)) == pytest.approx(0.8)
    nodal = state.field(state.stress[0, 1])
    shear = 0.8 * nodal.function_space.tabulate_dof_coordinates()[:, 1]
    assert nodal.x.array == pytest.approx(shear, abs=1e-9)
    # On hexahedra, there are as many nodes as quadrature points.
    stress = state.stress if kind == "hexahedron" else state.surface_stress
    nodal.interpolate(fem.Expression(stress[0, 1], nodal.function_space.element.interpolation_points))
    assert nodal.x.array == pytest.approx(shear, abs=1e-9)


def test_the_stress_is_integrated_at_the_state_s_points_by_any_measure():
    state, u = state_of(VISCOUS, degree_of_u=2, degree=2, dt=0.3)
    u.interpolate(lambda x: 0.2 * np.sin(2 * x[::-1]))
    state.accept()
    assert integral(state.stress[0, 2] * ufl.dx) == pytest.approx(integral(state.stress[0, 2] * state.dx), rel=1e-13)


@pytest.mark.parametrize("cell", ["triangle", "quadrilateral", "tetrahedron", "hexahedron"])
def test_the_state_s_element_passes_through_its_points_and_stays_bounded(cell):
    cell = basix.CellType[cell]
    everywhere = basix.create_lattice(cell, 6, basix.LatticeType.equispaced, True)
    for degree in range(9):
        points = basix.make_quadrature(cell, degree)[0]
        element = interpolating_element(cell, points)
        np.testing.assert_allclose(element.tabulate(0, points)[0], np.eye(len(points)), atol=1e-10)
        shapes = element.tabulate(0, everywhere)[0]
        print(cell.name, degree, len(points), abs(shapes).sum(axis=1).max())
        assert abs(shapes).sum(axis=1).max() < 100
        if degree >= 4:
            np.testing.assert_allclose(shapes @ points[:, 0] ** 2, everywhere[:, 0] ** 2, atol=1e-10)


def test_a_rule_whose_points_crowd_into_a_corner():
    state, u = state_of(SOFT, box((1, 1, 1), "tetrahedron"), dx=ufl.dx(degree=8, scheme="Gauss-Jacobi"))
    stretch(u, 2)
    state.accept()
    assert state.functions[0].x.array == pytest.approx(1) and state.field("energy").x.array.max() < 1


@pytest.mark.parametrize("dx", [ufl.dx(degree=3, scheme="GLL"), "quadrature Function"])
def test_the_state_takes_the_points_that_the_form_is_integrated_at(dx):
    part, mu = box((1, 1, 1)), 1.0
    if isinstance(dx, str):
        element = basix.ufl.quadrature_element("hexahedron", degree=3, scheme="GLL")
        mu, dx = fem.Function(fem.functionspace(part, element)), None
    state, _ = state_of(sf.Mullins(sf.NeoHooke(mu), 2, 0.3), part, dx=dx)
    assert set(state.functions[0].function_space.tabulate_dof_coordinates().round(9).ravel()) == {0, 0.5, 1}


@pytest.mark.parallel
@pytest.mark.parametrize("law", [VISCOUS, SOFT])
def test_a_step_that_is_not_finite_is_refused_and_changes_nothing(law):
    state, u = state_of(law, degree=1)
    stretch(u, 1.5)
    state.accept()
    before = [function.x.array.copy() for function in state.functions]
    u.interpolate(lambda x: np.array([-3 * np.maximum(x[0] - 0.5, 0), 0 * x[0], 0 * x[0]]))
    with pytest.raises(sf.ConvergenceError, match="not accepted"):
        state.accept()
    assert all(np.array_equal(function.x.array, old) for function, old in zip(state.functions, before))


@pytest.mark.long
def test_a_state_is_loaded_on_another_number_of_ranks(tmp_path):
    whole = pulled_and_released(save=tmp_path / "one.npz")
    arguments = ROOT / "tests" / "plain_scripts.py", tmp_path / "one.npz", tmp_path / "three.npz"
    assert json.loads(run(*arguments, ranks=3).stdout) == pytest.approx(whole, rel=1e-9)
    assert pulled_and_released(load=tmp_path / "three.npz") == pytest.approx(whole, rel=1e-9)
    assert pulled_and_released(load=SAMPLE) == pytest.approx(whole, rel=1e-9)


@pytest.mark.parallel
def test_a_file_that_does_not_fit_is_refused_and_changes_nothing(folder):
    part, path = box((2, 1, 1), "tetrahedron"), folder / "state"
    state, u = state_of(VISCOUS, part, degree=2)
    state.save(path, u)
    others = {
        "same kind of law": state_of(SOFT, part, degree=2),
        "other quadrature points": state_of(VISCOUS, part, degree=1),
        "another element": state_of(VISCOUS, part, 2, degree=2),
        "other cells": state_of(VISCOUS, part, dx=halves(part)(1, degree=2)),
        "do not match": state_of(VISCOUS, box((1, 2, 1), "tetrahedron"), degree=2),
    }
    for message, (other, displacement) in others.items():
        displacement.x.array[:] = 0.1
        with pytest.raises(sf.CheckpointError, match=message):
            other.load(path, displacement)
        assert (displacement.x.array == 0.1).all()

    if COMM.rank == 0:
        whole = path.read_bytes()
        (folder / "cut").write_bytes(whole[: len(whole) // 2])
        (folder / "flipped").write_bytes(whole[:-2000] + b"?" + whole[-1999:])
        (folder / "text").write_text("stretch,stress\n")
        np.savez(folder / "later", format="sarw-fem state", version=2)
    files = {
        "cut": "damaged",
        "flipped": "damaged",
        "text": "no saved state",
        "later.npz": "Upgrade",
        "no": "Cannot read",
    }
    for name, message in files.items():
        with pytest.raises(sf.CheckpointError, match=message):
            state.load(folder / name, u)
    with pytest.raises(sf.OutputError, match="Cannot write"):
        state.save(path / "below a file")


@pytest.mark.parametrize(
    ("act", "message"),
    [
        (lambda: setattr(state_of(VISCOUS)[0], "dt", fem.Constant(box(), 1.0)), r"MaterialState\(..., dt=dt\)"),
        (lambda: state_of(VISCOUS, dt=-1)[0].accept(), "zero or positive"),
        (lambda: state_of(VISCOUS, degree=2, dx=ufl.dx(degree=3)), "only one of them"),
        (lambda: state_of(VISCOUS, degree=2.5), "whole number"),
        (lambda: state_of(VISCOUS)[0].save("unused", 1.0), "whole fem.Functions"),
        (lambda: sf.MaterialState(VISCOUS, ufl.Identity(3)), "fem.Function"),
        (lambda: sf.MaterialState(VISCOUS, ufl.Identity(2)), "MixedForm"),
    ],
)
def test_bad_input(act, message):
    with pytest.raises(sf.SarwError, match=message):
        act()

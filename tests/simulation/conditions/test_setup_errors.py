"""A badly posed problem is refused at once, with its cause, on every rank."""

import numpy as np
import pytest
from helpers import COMM, at, box, on_rollers

import sarw_fem as sf

pytestmark = pytest.mark.parallel
RUBBER = sf.OgdenSARW(0.39, 0.27)


def fails_near_one_end(x):
    if (x[0] > 7.9).any():
        raise ZeroDivisionError("in the user's function")
    return x[0] < 0.1


@pytest.mark.parametrize(
    ("act", "message"),
    [
        (lambda p: p.displace("grip", x=0), "no group 'grip'.*It has no groups"),
        (lambda p: p.displace(7, x=0), "7 matches nothing"),
        (lambda p: p.displace(at(0, 9), x=0), "matches no node.*x from 0 to 8"),
        (lambda p: p.traction(at(0, 4), (1, 0, 0)), "matches no boundary facet"),
        (lambda p: p.displace(lambda x: x[0], x=0), "booleans"),
        (lambda p: p.displace(at(0, 8)), "at least one"),
        (lambda p: p.displace(at(0, 8), x="1"), "displacement x must be a number"),
        (lambda p: p.displace(at(0, 8), x=np.nan) and p.solve(), "not finite"),
        (lambda p: p.displace(at(0, 8), x=1, path=[(1, 0), (0, 1)]), "rising load factors"),
        (lambda p: p.traction(at(0, 8), (1, 0)), "3 components"),
        (lambda p: p.displace(at(0, 8), y=0.1, name="tip") and p.solve(), "Conflicting.*'tip' to 0.01, at the point"),
        (lambda p: p.force(at(0, 8), y=0.1) and p.solve(), "Conflicting.*force along y"),
        (lambda p: p.probe((9, 0, 0)), "outside the mesh"),
        (lambda p: p.probe((1, 0)), "3 coordinates"),
        (lambda p: p.solve(0), "steps must"),
        (lambda p: p.solve(2.5), "steps must"),
        (lambda p: p.solve(1).force(p.probe((1, 0, 0))), "not part of this solve"),
    ],
)
def test_bad_conditions(act, message):
    with pytest.raises(sf.SetupError, match=message):
        act(on_rollers(box((8, 1, 1), size=(8, 1, 1)), RUBBER))


def test_a_users_error_on_one_rank_is_raised_on_all():
    with pytest.raises(ZeroDivisionError):
        sf.Problem(box((8, 1, 1), size=(8, 1, 1)), RUBBER).displace(fails_near_one_end, x=0)


def test_free_rigid_motions_are_named():
    problem = sf.Problem(box(), RUBBER)
    problem.displace(at(0, 0), x=0)
    with pytest.raises(sf.SetupError, match="body: translation along y, translation along z, rotation about x[.]"):
        problem.solve()
    problem.displace(lambda x: np.isclose(x, 0).all(axis=0), y=0, z=0)
    with pytest.raises(sf.SetupError, match="body: rotation about x[.]"):
        problem.solve()
    problem.displace(lambda x: np.isclose(x.T, (0, 1, 0)).all(axis=1), z=0)
    grip = problem.displace(at(0, 1), x=1)
    assert problem.solve(1).force(grip)[-1, 0] == pytest.approx(7.08152067444, rel=1e-8)


def test_a_piece_that_hangs_in_the_air(folder):
    if COMM.rank == 0:
        (folder / "two.geo").write_text(
            'SetFactory("OpenCASCADE"); Rectangle(1) = {0, 0, 0, 1, 1}; Rectangle(2) = {2, 0, 0, 1, 1};\n'
        )
    problem = sf.Problem(sf.read_mesh(folder / "two.geo", order=1), RUBBER, "plane_strain")
    problem.displace(at(0, 0), x=0, y=0)
    with pytest.raises(sf.SetupError, match="one of 2 unconnected pieces"):
        problem.solve()


def across_the_axis():
    part = box((2, 2), "triangle")
    part.geometry.x[:, 0] -= 0.5
    return part


def tangled():
    part = box()
    part.geometry.x[np.isclose(part.geometry.x, 0.5).all(axis=1)] = 1.4
    return part


@pytest.mark.parametrize(
    ("make", "error", "message"),
    [
        (lambda: sf.Problem(box(), RUBBER, "plane_strain"), sf.MeshError, "dimension 2.*3D cells.*'3d'"),
        (lambda: sf.Problem(box((2, 2), "triangle"), RUBBER), sf.MeshError, "plane_stress.*axisymmetric"),
        (lambda: sf.Problem(across_the_axis(), RUBBER, "axisymmetric"), sf.MeshError, "negative radius, x = -0.5"),
        (lambda: sf.Problem(tangled(), RUBBER), sf.MeshError, "tangled"),
        (lambda: sf.Problem("part.msh", RUBBER), sf.MeshError, "read_mesh"),
        (lambda: sf.Problem(box(), RUBBER, "2d"), sf.SetupError, "kinematics must"),
        (lambda: sf.Problem(box(), RUBBER, thickness=2), sf.SetupError, "thickness applies"),
        (lambda: sf.Problem(box(), RUBBER, solver="fast"), sf.SetupError, "solver must"),
        (lambda: sf.Problem(box(kind="tetrahedron"), RUBBER, pressure="discontinuous"), sf.SetupError, "simplices"),
        (lambda: sf.Problem(box(), RUBBER, bulk_modulus=-1), sf.ParameterError, "bulk_modulus"),
        (lambda: sf.Problem(box(), {lambda x: x[0] < 0.5: RUBBER}), sf.SetupError, "4 cells have no material"),
        (lambda: sf.Problem(box(), sf.OgdenSARW), sf.SetupError, "material must"),
    ],
)
def test_bad_problems(make, error, message):
    with pytest.raises(error, match=message):
        make()


@pytest.mark.parametrize("option", ["output", "checkpoint"])
def test_an_unwritable_folder(folder, option):
    (folder / "file").touch()
    with pytest.raises(sf.OutputError, match="Cannot write to .*file"):
        on_rollers(box(), RUBBER).solve(1, **{option: folder / "file" / "results"})

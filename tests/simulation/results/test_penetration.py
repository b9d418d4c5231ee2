"""No penetration is hidden."""

import pytest
from contact_cases import RUBBER, meshed
from helpers import at, box

import sarw_fem as sf


def pad():
    problem = sf.Problem(box((10, 3), "quadrilateral", (20, 6)), RUBBER, "plane_strain")
    problem.displace(at(1, 0), x=0, y=0)
    return problem


@pytest.mark.parallel
def test_a_face_that_was_not_named():
    problem = pad()
    problem.displace(at(1, 6), x=0, y=-1)
    problem.contact(at(0, 0), sf.Plane((20.5, 0), (-1, 0)), name="wall")
    with pytest.warns(sf.ResultWarning, match=r"near \[20.0, 3.0\] lies .* inside the obstacle of 'wall'"):
        problem.solve(1)


def test_a_face_that_a_support_drives():
    problem = pad()
    problem.displace(at(1, 6), y=0.02)
    problem.contact(at(1, 6), sf.Plane((0, 6.01), (0, -1)))
    with pytest.warns(sf.ResultWarning, match="lies 0.01 inside"):
        problem.solve(1)


def test_a_wire_between_the_contact_points():
    problem = pad()
    problem.contact(at(1, 6), sf.Cylinder((10.17, 6.1), 0.1), y=-0.5)
    with pytest.warns(sf.ResultWarning, match="too thin for the cells"):
        problem.solve(2)


@pytest.mark.parallel
@pytest.mark.filterwarnings("error::sarw_fem.ResultWarning")
@pytest.mark.parametrize("kind", ["triangle", "quadrilateral", "tetrahedron", "hexahedron"])
def test_two_equal_blocks_that_meet_and_then_overlap(kind):
    solid = kind.endswith("hedron")
    shape = "Box({}) = {{{}, 0, 0, 1, 1, 1}};" if solid else "Rectangle({}) = {{{}, 0, 0, 1, 1}};"
    script = shape.format(1, 0) + shape.format(2, 1.5) + "Transfinite Curve{:} = 3; Transfinite Surface{:};"
    if kind in ("quadrilateral", "hexahedron"):
        script += "Recombine Surface{:};" + "Transfinite Volume{:};" * solid
    problem = sf.Problem(meshed(script), RUBBER, "3d" if solid else "plane_strain")
    problem.displace(at(0, 0), x=0, y=0, z=0)
    problem.displace(at(0, 2.5), x=-1, y=0, z=0)
    problem.solve([0.5])
    with pytest.raises(sf.ResultWarning, match="through another piece"):
        problem.solve([0.55])


def test_a_ring_that_is_pinched_through_itself():
    ring = meshed(
        "Disk(1) = {0, 0, 0, 5}; Disk(2) = {0, 0, 0, 4.5}; Rectangle(3) = {-6, -6, 0, 6, 12};"
        "BooleanDifference{Surface{1}; Delete;}{Surface{2, 3}; Delete;} Mesh.MeshSizeMax = 0.6;"
    )
    problem = sf.Problem(ring, RUBBER, "plane_strain")
    problem.displace(lambda x: at(0, 0)(x) & (x[1] > 0), x=0, y=-4.7)
    problem.displace(lambda x: at(0, 0)(x) & (x[1] < 0), x=0, y=4.7)
    with pytest.warns(sf.ResultWarning, match="At load factor 1: .* through itself"):
        problem.solve([0.9, 1])

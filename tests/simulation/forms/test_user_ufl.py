"""What a user writes in UFL for a parameter or a law of their own counts, or is refused. None of it is lost."""

import basix.ufl
import numpy as np
import pytest
import scipy.special
import ufl
from dolfinx import fem
from helpers import at, box, on_rollers
from plain_scripts import integral
from thermal_cases import warm

import sarw_fem as sf

NEO_HOOKE_AT_2 = 2 - 1 / 4


def pulled(law, part, **options):
    """A unit cube at twice its length, and its force."""
    problem = on_rollers(part, law, **options)
    grip = problem.displace(at(0, 1), x=1)
    return problem, problem.solve(1).force(grip)[-1, 0]


def stretched(part):
    u = fem.Function(fem.functionspace(part, ("P", 1, (3,))))
    u.interpolate(lambda x: np.array([x[0], *((2**-0.5 - 1) * x[1:])]))
    return ufl.Identity(3) + ufl.grad(u)


def test_any_ufl_of_constants_has_a_single_value():
    part = box((1, 1, 1))
    vector, matrix = fem.Constant(part, np.zeros(2)), ufl.variable(fem.Constant(part, np.array([[2.0, 1], [3, 4]])))
    laws = [sf.NeoHooke(mu) for mu in (vector[1], ufl.dot(vector, vector), ufl.det(matrix), (matrix * vector)[1])]
    vector.value[:] = 1, 2
    assert [sf.homogeneous.uniaxial(law, 2) / NEO_HOOKE_AT_2 for law in laws] == pytest.approx([2, 5, 5, 11])
    vector.value[1] = -1
    with pytest.raises(sf.ParameterError, match="mu must be positive"):
        sf.homogeneous.uniaxial(laws[0], 2)


def test_tensor_algebra_and_special_functions_in_one_s_own_law_follow_its_arguments():
    part = box((1, 1, 1))
    weights = fem.Function(fem.functionspace(part, ("DG", 0, (2,))))
    weights.x.array[:] = 0.5, 0.1

    def w(I1, I2):
        return ufl.dot(weights, ufl.as_vector([I1, (I1 - 3) ** 2])) + ufl.bessel_I(0, I1) / 100

    slope = 0.5 + 0.1 * 2 * (5 - 3) + scipy.special.iv(1, 5) / 100
    assert pulled(sf.Invariant(w), part)[1] == pytest.approx(2 * slope * NEO_HOOKE_AT_2)


@pytest.mark.parametrize("family", [sf.Invariant, sf.Spectral])
def test_a_fibre_in_one_s_own_law_counts_in_its_energy(family):
    F = stretched(box((1, 1, 1), "tetrahedron"))
    fibre = ((F.T * F)[0, 0] - 1) ** 2 / 2
    own = family((lambda I1, I2: (I1 - 3) / 2 + fibre) if family is sf.Invariant else lambda z: (z - 1) / 2 + fibre / 3)
    law = own + sf.Invariant(lambda I1, I2: I1)
    assert integral(law.energy(F) * ufl.dx(degree=1)) == pytest.approx(1 + 4.5 + 2)
    for act in (law.stress, warm(law).cauchy_stress, lambda F: sf.MaterialState(sf.Mullins(law, 2, 0.3), F)):
        with pytest.raises(sf.ParameterError, match="outside the law"):
            act(F)


def test_a_parameter_may_be_another_part_of_the_mixed_function():
    part = box((1, 1, 1), "tetrahedron")
    elements = [basix.ufl.element("P", "tetrahedron", 1, shape=shape) for shape in ((3,), ())]
    w = fem.Function(fem.functionspace(part, basix.ufl.mixed_element(elements)))
    w.sub(0).interpolate(lambda x: np.array([x[0], *((2**-0.5 - 1) * x[1:])]))
    w.sub(1).interpolate(lambda x: 3 + 0 * x[0])
    u, mu = ufl.split(w)
    law, F = sf.Invariant(lambda I1, I2: mu * I1 / 2), ufl.Identity(3) + ufl.grad(u)
    found = [integral(each * ufl.dx(degree=1)) for each in (law.energy(F), law.stress(F)[0, 0])]
    assert found == pytest.approx([3, 2 * NEO_HOOKE_AT_2])


def test_a_field_that_may_be_an_earlier_displacement_gets_a_warning():
    part = box((1, 1, 1), "tetrahedron")
    earlier = stretched(part)
    with pytest.warns(sf.ResultWarning, match="leaves out"):
        sf.NeoHooke(earlier[0, 0]).stress(stretched(part) * earlier)


@pytest.mark.parallel
def test_a_component_of_an_earlier_deformation_as_a_parameter():
    part = box((2, 1, 1))
    assert pulled(sf.NeoHooke(1.5 * stretched(part)[0, 0]), part)[1] == pytest.approx(3 * NEO_HOOKE_AT_2)


@pytest.mark.parallel
@pytest.mark.parametrize("kind", ["tetrahedron", "hexahedron"])
def test_a_parameter_at_the_quadrature_points(kind):
    part = box((1, 2, 1), kind)
    space = fem.functionspace(part, basix.ufl.quadrature_element(kind, degree=4))
    mu, graded = fem.Function(space), 1 + ufl.SpatialCoordinate(part)[1]
    mu.interpolate(fem.Expression(graded, space.element.interpolation_points))
    problem, force = pulled(sf.NeoHooke(mu), part)
    stress = problem.fields()["von_mises"]
    y = stress.function_space.tabulate_dof_coordinates()[:, 1]
    assert force == pytest.approx(1.5 * NEO_HOOKE_AT_2) and stress.x.array == pytest.approx((1 + y) * 3.5)


@pytest.mark.parametrize(
    "act",
    [
        lambda p, c: p.displace(at(0, 1), x=1, path=[(0, 0), (1, c)]),
        lambda p, c: p.rigid(at(0, 1), rx=1, about=(1, c, c)),
        lambda p, c: p.probe((c, c, c)),
        lambda p, c: sf.Plane((0, c), (0, 1)),
        lambda p, c: sf.Profile([(0, c), (1, 1), (1, 2)]),
    ],
)
def test_a_constant_that_is_read_only_once_gets_a_warning(act):
    problem = sf.Problem(box(), sf.NeoHooke(1))
    with pytest.warns(sf.ResultWarning, match="present value"):
        act(problem, fem.Constant(problem.mesh, 0.5))


def test_a_uhyper_refuses_what_it_would_freeze():
    for w in (lambda I1, I2: ufl.bessel_I(0, I1), lambda I1, I2: ufl.as_vector([I1, I2]) ** 2):
        with pytest.raises(sf.ParameterError, match="scalar operations"):
            sf.export(sf.Invariant(w), "abaqus-uhyper")


def function(part, element=("P", 1)):
    result = fem.Function(fem.functionspace(part, element))
    result.x.array[:] = 300.0
    return result


@pytest.mark.parallel
@pytest.mark.parametrize(
    ("act", "message"),
    [
        (lambda p: p.set_material(sf.NeoHooke(1 + p.u[0].dx(0))), "The law depends on problem.u"),
        (lambda p: p.set_material(sf.Invariant(lambda I1, I2: I1 + p.p**2)), "The law depends on problem.u"),
        (lambda p: p.temperature(300 + p.u[0]), "The temperature depends on problem.u"),
        (lambda p: pulled(sf.NeoHooke(function(box())), p.mesh), "another mesh"),
        (
            lambda p: pulled(
                sf.NeoHooke(function(p.mesh, basix.ufl.quadrature_element("hexahedron", degree=2))), p.mesh
            ),
            "the degree 4",
        ),
    ],
)
def test_what_problem_cannot_follow_is_refused(act, message):
    with pytest.raises(sf.SetupError, match=message):
        act(sf.Problem(box(), warm(sf.NeoHooke(1))))

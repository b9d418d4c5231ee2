"""Fifty stages of one step against one solve with fifty load points. Usage: stages.py [row ...]."""

from measure import chosen, report, side_by_side  # isort: skip

from dolfinx import fem
from helpers import at, box

import sarw_fem as sf

COUNT = 50
RUBBER = sf.OgdenSARW(0.39, 0.27)


def compare(what, build, travel, by_constant=False, **options):
    """``build`` takes a mesh's Constant for the travel, or a number, and gives a problem and the handle it drives."""

    def whole():
        problem, handle = build(lambda part: travel)
        return problem.solve(COUNT, progress=False, **options).force(handle)[-1]

    def staged():
        constants = []

        def first(part):
            constants.append(fem.Constant(part, travel / COUNT))
            return constants[0] if by_constant else travel / COUNT

        problem, handle = build(first)
        problem.solve(1, progress=False, **{name: duration / COUNT for name, duration in options.items()})
        for stage in range(2, COUNT + 1):
            constants[0].value = travel * stage / COUNT
            if not by_constant:
                problem.change(handle, y=travel * stage / COUNT)
            history = problem.advance(1)
        return history.force(handle)[-1]

    (one, expected), (many, found) = side_by_side({"whole": whole, "staged": staged}, 3).values()
    assert abs(found - expected).max() < 2e-3 * abs(expected).max(), (found, expected)
    report(f"Fifty stages, {what}", many / one, f"{many:.2f} against {one:.2f} s", at_most=1.5)


def pulled(cells, law=RUBBER):
    def build(travel):
        part = box(cells, "quadrilateral" if len(cells) == 2 else "hexahedron")
        problem = sf.Problem(part, law, "plane_strain" if len(cells) == 2 else "3d")
        problem.displace(at(1, 0), x=0, y=0, z=0)
        return problem, problem.displace(at(1, 1), x=0, y=travel(part), z=0)

    return build


def tiny():
    compare("16 cells", pulled((4, 4)), 0.5)


def sheet():
    compare("a sheet of 900 cells", pulled((30, 30)), 0.5)


def constant():
    compare("by a Constant", pulled((12, 12)), 0.5, by_constant=True)


def cube():
    compare("a cube of 216 cells", pulled((6, 6, 6)), 0.5)


def viscous():
    compare("with a memory", pulled((12, 12), sf.Viscoelastic(RUBBER, [(2.0, 0.3)])), 0.5, duration=1.0)


def friction():
    def build(travel):
        problem = sf.Problem(box((16, 6), "quadrilateral", (4, 1)), RUBBER, "plane_strain")
        problem.displace(at(1, 0), x=0, y=0)
        return problem, problem.contact(at(1, 1), sf.Sphere((1.7, 3), 2), y=travel(problem.mesh), friction=0.3)

    compare("with friction", build, -0.2)


chosen(tiny, sheet, constant, cube, viscous, friction)

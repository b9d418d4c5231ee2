"""The tangent's action, whole solves against the release, and what stability and viscosity cost."""

from measure import block, chosen, report, side_by_side  # isort: skip

import numpy as np
from helpers import box, clamped, stepper_of
from petsc4py import PETSc

import sarw_fem as sf
from sarw_fem.simulation.solver.linear.tangent_matrix import TangentMatrix

RUBBER = sf.OgdenSARW(0.39, 0.27)


def action():
    problem, _ = clamped(box((16,) * 3, "tetrahedron"), RUBBER, 0.3)
    with stepper_of(problem) as stepper:
        system = stepper.system
        x = 1e-4 * np.random.default_rng(0).normal(size=system.layout.size)
        system.move_to(x)
        tangent = TangentMatrix(system, 1.0)
        tangent.assemble()
        rows = PETSc.IS().createGeneral(tangent.rows[system.layout.u])
        matrix = tangent.matrix.createSubMatrix(rows, rows)
        direction, result = matrix.createVecs()
        direction.array[:] = x[system.layout.u]
        works = {"ours": lambda: system.tangent(x), matrix.getType(): lambda: matrix.mult(direction, result)}
        times = side_by_side(works, 30)
    ours, theirs = (1e3 * times[name][0] for name in ("ours", "seqaij"))
    report("Tangent action over the AIJ product", ours / theirs, f"{ours:.1f} against {theirs:.1f} ms", at_most=2)


def against_release(what, bound, *arguments):
    pairs = [(block(*arguments), block(*arguments, released=True)) for _ in range(2)]
    ours, old = (min(results, key=lambda result: result["seconds"]) for results in zip(*pairs))
    assert abs(ours["force"] / old["force"] - 1) < 0.005  # The release lacks the term γ.
    detail = f"{ours['seconds']:.1f} against {old['seconds']:.1f} s, {ours['unknowns']:,} unknowns"
    report(f"{what}, speed over the release", old["seconds"] / ours["seconds"], detail, at_least=bound)


def tetrahedra():
    against_release("Iterative, tetrahedra", 2.5, "tetrahedron", 16, 0.3, 1, "iterative")


def hexahedra():
    against_release("Iterative, hexahedra", 2, "hexahedron", 16, 0.3, 1, "iterative")


def direct():
    against_release("Direct, ten load points", 1.5, "hexahedron", 8, 1, 10, "direct")


def stability():
    problem, _ = clamped(box((8,) * 3), RUBBER, 1.0)
    works = {check: lambda check=check: problem.solve(10, stability=check) for check in (True, False)}
    (checked, _), (unchecked, _) = side_by_side(works, 4).values()
    report(
        "Time with the stability check", checked / unchecked, f"{checked:.2f} against {unchecked:.2f} s", at_most=1.15
    )


def viscosity():
    """Both take the same 20 steps, which are short enough for the error estimate."""

    def work(material):
        problem, _ = clamped(box((8,) * 3, "tetrahedron"), material, 0.2)
        return lambda: len(problem.solve(20, duration=0.1, stability=False).residuals)

    works = {"viscous": work(sf.Viscoelastic(RUBBER, [(1.0, 0.4), (0.6, 6.0)])), "elastic": work(RUBBER)}
    viscous, elastic = (1e3 * seconds / steps for seconds, steps in side_by_side(works, 3).values())
    report(
        "A step with two branches, over an elastic one",
        viscous / elastic,
        f"{viscous:.0f} against {elastic:.0f} ms",
        at_most=2,
    )


chosen(action, tetrahedra, hexahedra, direct, stability, viscosity)

"""Two clamped blocks in Mooney–Rivlin, against NGSolve with the same elements and a quadratic predictor."""

from measure import finish, report, side_by_side, timed  # isort: skip

import sys
from functools import partial
from typing import NamedTuple

import ngsolve as ng
import numpy as np
from helpers import at, box
from ngsolve.meshes import MakeStructured3DMesh

import sarw_fem as sf

C10, C01 = 0.3, 0.1
ng.SetNumThreads(1)


class Block(NamedTuple):
    """It is clamped at x = 0, and its other end is moved in ten load points."""

    cells: tuple
    size: tuple
    travel: tuple


CUBE = Block((8, 8, 8), (1, 1, 1), (1, 0, 0))
# A bonded pad, sheared by half of its height. Further on, our barrier would act at its edges.
PAD = Block((7, 9, 9), (1, 1.3, 1.3), (0, 0.5, 0))


def ours(block):
    problem = sf.Problem(box(block.cells, size=block.size), sf.MooneyRivlin(C10, C01))
    problem.displace(at(0, 0), x=0, y=0, z=0)
    grip = problem.displace(at(0, 1), **dict(zip("xyz", block.travel)))
    return problem.solve(10).force(grip)[-1] @ block.travel


def theirs(solver, block):
    nx, ny, nz = block.cells
    cube = MakeStructured3DMesh(hexes=True, nx=nx, ny=ny, nz=nz, mapping=lambda *x: np.multiply(x, block.size))
    space = ng.VectorH1(cube, order=2, dirichlet="back|front") * ng.H1(cube, order=1)
    u, p = space.TrialFunction()
    F = ng.Id(3) + ng.Grad(u)
    scale = ng.Det(F) ** (-2 / 3)
    energy = C10 * scale * ng.InnerProduct(F, F) + C01 * scale**2 * ng.InnerProduct(ng.Cof(F), ng.Cof(F))
    # A trace of compliance lets its Cholesky solver, which does not pivot, take the saddle point.
    form = ng.BilinearForm(space, symmetric=True)
    form += ng.Variation((energy - p * (ng.Det(F) - 1) - 1e-9 * p * p).Compile() * ng.dx)
    state, pull = ng.GridFunction(space), ng.GridFunction(space)
    pull.components[0].Set(ng.x * ng.CF(block.travel))
    x, residual, past = state.vec.FV().NumPy(), state.vec.CreateVector(), [np.zeros(space.ndof)]
    free = np.array(list(space.FreeDofs()))
    for _ in range(10):
        weights = {1: [1], 2: [-1, 2], 3: [1, -3, 3]}[len(past)]
        x[:] = np.dot(weights, past) + (len(past) == 1) * 0.1 * pull.vec.FV().NumPy()
        for _ in range(20):
            form.Apply(state.vec, residual)
            if np.linalg.norm(residual.FV().NumPy()[free]) < 1e-8 * np.linalg.norm(residual.FV().NumPy()):
                break
            form.AssembleLinearization(state.vec)
            state.vec.data -= form.mat.Inverse(space.FreeDofs(), inverse=solver) * residual
        else:
            raise RuntimeError("NGSolve did not converge.")
        past = [*past, x.copy()][-3:]
    return ng.InnerProduct(residual, pull.vec)


times = {}
for solver in ("sparsecholesky", "pardiso", "umfpack"):
    try:
        times[solver] = timed(partial(theirs, solver, CUBE._replace(cells=(5, 5, 5))))[0]
    except Exception as error:  # Not every build has every solver.
        print(f"{solver}: {error}", file=sys.stderr)
ours(CUBE)  # Compile.
fastest = min(times, key=times.get)
for name, block, bound in (("cube", CUBE, 12), ("pad", PAD, 6)):
    works = {"ours": partial(ours, block), "NGSolve": partial(theirs, fastest, block)}
    (fast, force), (slow, same) = side_by_side(works, 2).values()
    assert abs(force / same - 1) < 0.005, (force, same)
    what = f"Mooney–Rivlin {name}, speed over NGSolve ({fastest})"
    report(what, slow / fast, f"{fast:.1f} against {slow:.1f} s", at_least=bound)
finish()

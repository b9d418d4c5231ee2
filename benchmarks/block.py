"""One run for scaling.py: a clamped cube of tetrahedra. Usage: block.py cells strain [solver] [law]."""

from measure import timed  # isort: skip

import json
import resource
import sys

from helpers import COMM, box, clamped

import sarw_fem as sf

cells, strain, solver, law = *sys.argv[1:], *["auto", "sarw"][len(sys.argv) - 3 :]
rubber = sf.OgdenSARW(0.39, 0.27) if law == "sarw" else sf.DesCloizeaux(0.03, -2.7, 0.7)


def solve():
    problem, grip = clamped(box((int(cells),) * 3, "tetrahedron"), rubber, float(strain), solver=solver)
    return problem, grip, problem.solve(1)


seconds, (problem, grip, history) = timed(solve)
spaces = (problem.u.function_space.dofmap, problem.p.function_space.dofmap)
result = {
    "unknowns": sum(dofmap.index_map.size_global * dofmap.bs for dofmap in spaces),
    "seconds": max(COMM.allgather(seconds)),
    "gigabytes": COMM.allreduce(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss) * 1024 / 1e9,
    "force": history.force(grip)[-1, 0],
    "krylov": history.linear_iterations,
    "newton": sum(len(norms) - 1 for norms in history.residuals),
}
if COMM.rank == 0:
    print(json.dumps(result))

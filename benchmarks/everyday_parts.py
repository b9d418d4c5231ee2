"""3D parts of everyday size, with the default solver. Each function gives a problem and its load points."""

import basix.ufl
import numpy as np
import ufl
from dolfinx import mesh
from dolfinx.io.gmsh import MeshData
from helpers import COMM, at, box, clamped

import sarw_fem as sf

RUBBER = sf.OgdenSARW(0.39, 0.27)


def cube(cells, kind="hexahedron"):
    """Clamped, and pulled to twice its length."""
    return clamped(box((int(cells),) * 3, kind), RUBBER, 1.0)[0], 10


def tetrahedral_cube(cells):
    return cube(cells, "tetrahedron")


def button(size):
    """Of curved tetrahedra. It is bonded, squeezed by 15 % and sheared by 30 %."""
    problem = sf.Problem(sf.specimens.button(size=float(size), simplices=True), RUBBER)
    problem.displace("bottom", x=0, y=0, z=0)
    problem.displace("top", x=0.3 * 12.5, y=0, z=-0.15 * 12.5)
    return problem, 5


def dumbbell():
    """The README's."""
    problem = sf.Problem(sf.specimens.dumbbell(), sf.DesCloizeaux.from_paper(mu1=0.023, mu2=-6.96, a=1.0))
    problem.displace("fixed", x=0, y=0, z=0)
    problem.displace("grip", x=60, y=0, z=0)
    return problem, 6


def actuator(pressure=0.06):
    """Half of a row of five air chambers on a stiffer strip. Their thin walls swell and press on each other."""
    wall, room, gap = 0.8, 1.5, 0.6
    widths = [wall, room, room, wall, gap] * 5, [2, 2, 2, wall], [1.5, 1, 2, 2, 2, 2, wall]
    i, j, k = cells = np.indices([24, 4, 7]).reshape(3, -1)
    is_chamber = np.isin(i % 5, (1, 2)) & (j < 3) & (k > 0) & (k < 6)
    is_gap = (i % 5 == 4) & (k > 0)
    lines = [np.append(0, np.cumsum(each)) for each in widths]
    part = grid_cells(lines, cells[:, ~is_chamber & ~is_gap])
    own = np.arange(part.topology.index_map(3).size_local, dtype=np.int32)
    layers = mesh.meshtags(part, 3, own, 1 + (mesh.compute_midpoints(part, 3, own)[:, 2] < 1.5).astype(np.int32))
    laws = {1: sf.Yeoh(0.11, 0.02, 0.0), 2: sf.NeoHooke(5.0)}
    problem = sf.Problem(MeshData(part, layers, None, None, None, {}), laws)
    pitch, margin = 2 * wall + 2 * room + gap, 1e-6

    def inside(x):
        along = x[0] % pitch
        return (abs(along - wall - room) < room + margin) & (x[1] < 6 + margin) & (abs(x[2] - 6) < 4.5 + margin)

    def beside_a_gap(x):
        along = (x[0] + margin) % pitch
        return (abs(x[0] - lines[0][24] / 2) < 2 * pitch) & ((along < 2 * margin) | (along > pitch - gap))

    problem.displace(at(1, 0), y=0)
    problem.pressure(inside, float(pressure))
    problem.contact(beside_a_gap, beside_a_gap)
    problem.displace(lambda x: at(0, 0)(x) & (x[2] < 1.5 + margin), x=0, y=0, z=0)
    return problem, 5


def grid_cells(lines, cells):
    """A mesh of some cells (axis, cell) of the grid with these lines."""
    corners = cells[:, :, None] + np.indices((2, 2, 2))[::-1].reshape(3, 1, 8)
    shape = [len(each) for each in lines]
    used, numbers = np.unique(np.ravel_multi_index(corners, shape), return_inverse=True)
    x = np.column_stack([each[index] for each, index in zip(lines, np.unravel_index(used, shape))])
    share = slice(None if COMM.rank == 0 else 0)
    shapes = ufl.Mesh(basix.ufl.element("P", "hexahedron", 1, shape=(3,)))
    return mesh.create_mesh(COMM, numbers.reshape(-1, 8)[share], shapes, x[share])

"""The outer facets of a mesh, and choosing a face of them by a point on it."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from dolfinx import fem, geometry
from dolfinx import mesh as dmesh
from numpy.typing import NDArray
from scipy.sparse import coo_array

from ...errors import SetupError
from .graphs import components
from .raw import row_numbers
from .validity import facet_normals

# In sizes of the nearest facet: how far off a point may be, since a mesh only approximates a curved face; and how
# nearly as close another facet is that shares the point.
_REACH = 0.3
_SHARED = 1e-6
_COSINE_ROUNDING = 1e-9


@dataclass(frozen=True)
class FaceAt:
    """The outer face on which a point lies, out to the edges that are sharper than ``angle`` degrees.

    It serves wherever a group's name does. ``angle=180`` takes the whole connected surface, such as a cavity's.

    >>> problem = sf.Problem(sf.specimens.button(dim=2, size=4), sf.NeoHooke(0.5), "axisymmetric")
    >>> base, plate = problem.displace("bottom", y=0), problem.displace(sf.FaceAt((5, 6.25)), y=-2.5)
    >>> round(float(problem.solve(1).force(plate)[-1, 1]))
    -252
    """

    point: Sequence[float]
    angle: float = 40.0


def cells_and_sides(mesh: dmesh.Mesh, facets: NDArray) -> NDArray:
    """The cell of each outer facet and its number in that cell, as (2, facet)."""
    return fem.compute_integration_domains(fem.IntegralType.exterior_facet, mesh.topology, facets).reshape(-1, 2).T


def locate_face(mesh: dmesh.Mesh, face: FaceAt) -> NDArray[np.int32]:
    """The face's owned facets. Every rank gets the whole outer surface, to follow the face across the others."""
    dim = mesh.topology.dim
    topology = mesh.topology
    comm = mesh.comm
    try:
        point = np.pad(np.array(face.point, dtype=float), (0, 3 - len(face.point)))
        angle = float(face.angle)
    except (TypeError, ValueError):
        point = np.full(3, np.nan)
        angle = 0.0
    if not (np.isfinite(point).all() and len(face.point) >= dim and 0 <= angle <= 180):
        raise SetupError(f"{face} needs a point with {dim} coordinates, and an angle from 0 to 180 degrees.")
    facets = dmesh.exterior_facet_indices(topology)
    cells, sides = cells_and_sides(mesh, facets)
    topology.create_connectivity(dim - 1, dim - 2)
    rims = topology.connectivity(dim - 1, dim - 2).array.reshape(-1, {"hexahedron": 4}.get(topology.cell_name(), dim))
    rims = topology.index_map(dim - 2).local_to_global(rims[facets].ravel()).reshape(len(facets), rims.shape[1])
    x = mesh.geometry.x[dmesh.entities_to_geometry(mesh, dim - 1, facets)]
    own = (
        np.sqrt(geometry.squared_distance(mesh, dim - 1, facets, np.tile(point, (len(facets), 1)))),
        np.linalg.norm(np.ptp(x, axis=1), axis=1),
        facet_normals(mesh, cells)[np.arange(len(cells)), sides],
        rims,
    )
    distances, sizes, normals, rims = (np.concatenate(comm.allgather(values)) for values in own)
    nearest = int(np.argmin(distances))
    if distances[nearest] > _REACH * sizes[nearest]:
        raise SetupError(f"{face} is {distances[nearest]:.3g} from the nearest outer face. Give a point on the face.")

    numbers = row_numbers(rims.reshape(-1, 1))
    links = coo_array((np.ones(rims.size), (np.repeat(np.arange(len(rims)), rims.shape[1]), numbers))).tocsr()
    first, second = (links @ links.T).nonzero()
    smooth = np.sum(normals[first] * normals[second], axis=1) >= np.cos(np.radians(angle)) - _COSINE_ROUNDING
    labels = components(len(rims), first[smooth], second[smooth])
    if len(set(labels[distances <= distances[nearest] + _SHARED * sizes[nearest]])) > 1:
        raise SetupError(f"{face} is on an edge between faces. Give a point inside one of them.")
    start = comm.scan(len(facets)) - len(facets)
    return facets[labels[start : start + len(facets)] == labels[nearest]]

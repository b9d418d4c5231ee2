"""Rigid motions: a basis for them, and the check that the supports leave none."""

import itertools
from collections.abc import Callable

from mpi4py import MPI

import numpy as np
from dolfinx import la
from numpy.typing import NDArray
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from ....errors import SetupError
from ...parallel import total
from ..body import Body


def rigid_modes(x: NDArray, dim: int) -> dict[str, NDArray]:
    """Each rigid motion's displacements at the points x (n, 3), flattened."""
    axes = np.eye(3)
    modes = {f"translation along {'xyz'[i]}": np.broadcast_to(axes[i], x.shape) for i in range(dim)}
    modes |= {f"rotation about {'xyz'[i]}": np.cross(axes[i], x) for i in (range(3) if dim == 3 else [2])}
    return {name: mode[:, :dim].ravel() for name, mode in modes.items()}


def loose_nodes(
    body: Body,
    prescribed: NDArray[np.bool_],
    grips: list[NDArray],
    others: list[Callable],
    ties: list[NDArray],
    touched: NDArray[np.bool_],
) -> NDArray[np.bool_]:
    """The nodes of the pieces that are free to move as rigid bodies. Only contact may leave a piece so.

    A grip, which moves as one, stops only motions that would warp it. ``others`` give further restraints on the
    motions, ``ties`` are sets of nodes that join pieces, and ``touched`` are the nodes that an obstacle may touch.
    """
    low, high = body.domain.bounds()
    modes = rigid_modes((body.nodes[: body.owned_nodes] - (low + high) / 2) / body.kinematics.size, body.dim)
    if body.kinematics.name == "axisymmetric":
        modes = {"translation along y": modes["translation along y"]}
    table = np.array(list(modes.values())).T
    of_nodes, loose = _pieces(body, ties), np.zeros(len(body.nodes), dtype=bool)
    labels = np.repeat(of_nodes[: body.owned_nodes], body.dim)
    pieces = sorted(set(itertools.chain(*body.comm.allgather(np.unique(labels).tolist()))))
    for piece in pieces:
        rows = [
            table[prescribed & (labels == piece)],
            *(rows_of(table * (labels == piece)[:, None]) for rows_of in others),
        ]
        for dofs in grips:
            tied = table[dofs] * (labels[dofs] == piece)[:, None]
            rows.append(tied - total(body.comm, tied.sum(axis=0)) / total(body.comm, len(tied)))
        held = np.concatenate(rows)
        stiffness, motions = np.linalg.eigh(total(body.comm, held.T @ held))
        free = motions[:, stiffness <= 1e-13 * max(stiffness[-1], 1.0)]
        if free.size and body.comm.allreduce(int(touched[of_nodes == piece].sum())):
            loose[of_nodes == piece] = True
        elif free.size:
            raise SetupError(
                f"The supports leave {'the part' if len(pieces) == 1 else f'one of {len(pieces)} unconnected pieces'} "
                f"free to move as a rigid body: {', '.join(_describe(free, list(modes)))}. "
                "Hold it with displace(), on a symmetry plane or at a point."
            )
    return loose


def _describe(free: NDArray, names: list[str]) -> list[str]:
    # A rotation about an axis off the centre has a share of translation, which is not free by itself.
    shares = (free**2).sum(axis=1)
    return [name for name, share in zip(names, shares) if share > (1e-3 if "rotation" in name else 1 - 1e-6)]


def _pieces(body: Body, ties: list[NDArray]) -> NDArray[np.int64]:
    """For each node, the number of the connected piece that it belongs to."""
    dofmap = body.V.dofmap
    cells, count = dofmap.list, len(body.nodes)
    links = coo_array(
        (np.ones(cells.size, dtype=bool), (np.repeat(cells[:, 0], cells.shape[1]), cells.ravel())), shape=(count, count)
    )
    local_count, local = connected_components(links, directed=False)
    # Number the local pieces across all ranks, then join those that share a node.
    offset = body.comm.scan(local_count, op=MPI.SUM) - local_count
    numbers = la.vector(dofmap.index_map, 1)
    numbers.array[:] = local + offset
    numbers.scatter_forward()
    pairs = np.unique(np.column_stack([local + offset, numbers.array.astype(np.int64)])[body.owned_nodes :], axis=0)
    tied = [np.concatenate(body.comm.allgather(np.unique(local[nodes]) + offset)) for nodes in ties]
    pairs = np.concatenate([*body.comm.allgather(pairs), *(np.column_stack([each[:-1], each[1:]]) for each in tied)])
    size = body.comm.allreduce(local_count)
    joined = connected_components(coo_array((np.ones(len(pairs)), tuple(pairs.T)), shape=(size, size)), directed=False)
    return joined[1][local + offset]

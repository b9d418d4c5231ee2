"""The separate pieces of a mesh."""

from collections.abc import Sequence

from mpi4py import MPI

import numpy as np
from numpy.typing import NDArray

from ..meshes.graphs import components
from .body import Body


def piece_numbers(body: Body, joined: Sequence[NDArray] = ()) -> NDArray[np.int64]:
    """The number of each node's piece, ghosts included. The nodes of each set in ``joined`` join their pieces."""
    pieces = body.kept("pieces", lambda: _meshed_pieces(body))
    sets = [np.concatenate(body.comm.allgather(np.unique(pieces[nodes]))) for nodes in joined]
    pairs = np.concatenate([np.empty((0, 2), dtype=int), *(np.column_stack([each[:-1], each[1:]]) for each in sets)])
    return components(body.comm.allreduce(int(pieces.max(initial=0)), op=MPI.MAX) + 1, *pairs.T)[pieces]


def _meshed_pieces(body: Body) -> NDArray[np.int64]:
    cells = body.V.dofmap.list
    local = components(len(body.nodes), np.repeat(cells[:, 0], cells.shape[1]), cells.ravel())
    count = int(local.max(initial=-1)) + 1
    # Number the local pieces across all ranks, then join those that share a node.
    local = local + body.comm.scan(count, op=MPI.SUM) - count
    of_owners = body.ghosts.filled(local[: body.owned_nodes]).astype(np.int64)
    pairs = np.unique(np.column_stack([local, of_owners])[body.owned_nodes :], axis=0)
    return components(body.comm.allreduce(count), *np.concatenate(body.comm.allgather(pairs)).T)[local]

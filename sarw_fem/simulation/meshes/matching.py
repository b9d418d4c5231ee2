"""Finding stored rows again by their coordinates, however the mesh is now divided among the ranks."""

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree


def matching_rows(stored: NDArray, asked: list[NDArray], tolerance: float) -> list:
    """The stored row of each place, as a list for each rank. If any place has no row, every rank gets None."""
    distances, rows = KDTree(np.nan_to_num(stored.astype(float))).query(np.concatenate(asked), p=np.inf)
    if (distances > tolerance).any():
        return [None] * len(asked)
    return np.split(rows, np.cumsum([len(places) for places in asked])[:-1])

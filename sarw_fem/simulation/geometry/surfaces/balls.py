"""Finding which of many balls meet."""

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

# Up to so many pairs, trying them all is faster than building trees.
_FEW_PAIRS = 100_000


def points_in_balls(x: NDArray, centres: NDArray, radii: NDArray) -> tuple[NDArray, NDArray]:
    """The numbers of every pair of a point and a ball that holds it."""
    return meeting_balls(x, np.zeros(len(x)), centres, radii)


def meeting_balls(
    centres: NDArray, radii: NDArray, other_centres: NDArray, other_radii: NDArray
) -> tuple[NDArray, NDArray]:
    """The numbers of every pair of a ball of the first set and one of the other that overlap."""
    if len(radii) * len(other_radii) <= _FEW_PAIRS:
        one, other = np.nonzero(cdist(centres, other_centres) <= radii[:, None] + other_radii)
        return one, other
    found = []
    other_trees = _trees_by_size(other_centres, other_radii)
    for own, tree in _trees_by_size(centres, radii):
        for others, other_tree in other_trees:
            farthest = radii[own].max() + other_radii[others].max()
            near = tree.sparse_distance_matrix(other_tree, farthest, output_type="ndarray")
            pairs = np.array([own[near["i"]], others[near["j"]]])
            found.append(pairs[:, near["v"] <= radii[pairs[0]] + other_radii[pairs[1]]])
    one, other = np.hstack(found)
    return one, other


def _trees_by_size(centres: NDArray, radii: NDArray) -> list[tuple[NDArray, KDTree]]:
    """A tree takes one distance at a time, so each has the balls within a factor of two. Gives their numbers too."""
    octaves = np.log2(radii.max() / radii).astype(int) if radii.all() else np.sign(radii)
    groups = [np.flatnonzero(octaves == octave) for octave in np.unique(octaves)]
    return [(group, KDTree(centres[group], balanced_tree=False)) for group in groups]

"""A specimen's test as a fit reports it."""

from dataclasses import dataclass

from numpy.typing import NDArray


@dataclass(frozen=True, eq=False)
class Replay:
    """What was measured on a specimen, beside what its model gives."""

    mode: str
    name: str
    unit: str | None
    notes: tuple[str, ...]
    labels: tuple[str, str]
    load_factors: NDArray
    measured: NDArray
    fitted: NDArray
    homogeneous: NDArray | None
    """With the material of the homogeneous fit, if that converges."""

"""Storage and loss moduli from a dynamic mechanical analysis."""

from dataclasses import KW_ONLY, dataclass, replace
from typing import ClassVar

import numpy as np
from numpy.typing import NDArray

from .. import homogeneous
from ..errors import DataError
from ..materials.base import Material
from ..materials.foundations.parameters import positive_number


@dataclass(frozen=True, eq=False)
class Moduli:
    """G′ and G″ in shear against the frequency in Hz, at small strain. ``fit`` takes it beside curves."""

    frequency: NDArray
    storage: NDArray
    loss: NDArray
    _: KW_ONLY
    unit: str | None = None
    name: str = "moduli"
    weight: float = 1.0
    notes: tuple[str, ...] = ()
    mode: ClassVar[str] = "dma"

    def __post_init__(self) -> None:
        columns = [np.array(column, dtype=float) for column in (self.frequency, self.storage, self.loss)]
        if {column.shape for column in columns} != {(columns[0].size,)} or not columns[0].size:
            raise DataError(f"{self.name}: frequency, storage and loss must be lists of one length.")
        if not np.isfinite(columns).all() or np.min(columns[:2]) <= 0 or columns[2].min() < -0.05 * columns[1].max():
            raise DataError(f"{self.name}: every frequency and storage modulus must be positive, and no loss negative.")
        positive_number("weight", self.weight)
        for field, column in zip(("frequency", "storage", "loss"), columns):
            object.__setattr__(self, field, column)

    @property
    def stress(self) -> NDArray:
        """(n, 2): both moduli, which a fit treats as stresses."""
        return np.column_stack([self.storage, self.loss])

    def scaled(self, factor: float, unit: str) -> "Moduli":
        """In another unit of stress."""
        return replace(self, storage=self.storage * factor, loss=self.loss * factor, unit=unit)

    def predicted(self, material: Material) -> NDArray:
        """(n, 2): the material's moduli at these frequencies."""
        return np.column_stack(homogeneous.dynamic_moduli(material, self.frequency))

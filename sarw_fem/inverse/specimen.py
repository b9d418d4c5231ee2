"""A finite-element model with what was measured on it."""

import copy
from collections.abc import Callable, Sequence
from dataclasses import KW_ONLY, dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..calibration.curve import Curve
from ..errors import DataError, SetupError
from ..materials.base import Material
from ..materials.foundations.parameters import positive_number
from ..materials.labels import difference_step, values_of
from ..materials.thermal import Thermal
from ..simulation.problem import Problem
from ..simulation.results.history import History


@dataclass(eq=False)
class Specimen:
    """Any Problem as a test, for ``fit_specimens``.

    Args:
        problem: With its supports and loads. The fit tries other materials in it, and then puts its own back.
        measure: From a History to a number for each row, such as ``lambda history: history.force("grip")[:, 0]``.
        load_factors: At which something was measured.
        measured: The value at each.
        group: Whose material is fitted, if there are several.
        weight: Multiplies its squared errors.

    >>> problem = sf.Problem(sf.specimens.button(dim=2, size=4), sf.NeoHooke(1.0), "axisymmetric")
    >>> base, plate = problem.displace("bottom", y=0), problem.displace("top", y=-2.5)
    >>> specimen = sf.Specimen(problem, lambda history: history.force(plate)[:, 1], [0.5, 1], [-110.5, -251.8])
    >>> round(sf.fit_specimens("neo-hooke", specimen).material.mu, 3)
    0.5
    >>> specimen.predicted(sf.NeoHooke(0.5)).round().tolist(), specimen.as_homogeneous()
    ([[-110.0, -252.0]], None)
    """

    problem: Problem
    measure: Callable[[History], ArrayLike]
    load_factors: Any
    measured: Any
    _: KW_ONLY
    group: Any = None
    weight: float = 1.0
    name: str = "specimen"

    def __post_init__(self) -> None:
        if not isinstance(self.problem, Problem) or not callable(self.measure):
            raise SetupError("A Specimen takes a Problem, a function of its History, the load factors and the values.")
        self.load_factors, self.measured = (np.array(each, dtype=float) for each in (self.load_factors, self.measured))
        if self.load_factors.ndim != 1 or self.load_factors.shape != self.measured.shape:
            raise DataError(f"{self.name}: give one measured value for each load factor.")
        if not (
            np.isfinite([self.load_factors, self.measured]).all() and self.measured.any() and self.load_factors.any()
        ):
            raise DataError(f"{self.name}: the load factors and the values must be finite, and not all zero.")
        positive_number("weight", self.weight)

    def predicted(self, material: Material, names: Sequence[str] = ()) -> NDArray:
        """What the material would give, and its derivatives in the named parameters, as (1 + name, point)."""
        keys = [name if self.group is None else (self.group, name) for name in names]
        own = self.problem.material(self.group)
        self.problem.set_material(_in_place_of(own, material), self.group)
        try:
            history = self.problem.solve(self._steps(), stability=False, derivatives=keys, progress=False)
        finally:
            self.problem.set_material(own, self.group)
        rows, values = [self._values(history)], values_of(material) if names else {}
        for name, key in zip(names, keys):
            # The user's measure need not be linear in the results.
            step, slopes = 0.01 * difference_step(name, values, material), history.derivative(key)
            after, before = (self._values(_shifted(history, slopes, s)) for s in (step, -step))
            rows.append((after - before) / (2 * step))
        return np.array(rows)

    def as_homogeneous(self, amplified: float = 1.0) -> Curve | None:
        """The test as a laboratory would read it, as a homogeneous curve with its strain amplified.

        It is None if there is no such reading.
        """
        return None

    def _steps(self) -> Any:
        return self.load_factors

    def _values(self, history: History) -> NDArray:
        values = np.asarray(self.measure(history), dtype=float)
        if values.shape != (len(history),):
            raise SetupError(f"measure must give a number for each of the {len(history)} rows, not {values.shape}.")
        return values[-len(self._steps()) :]


def _in_place_of(own: Material, law: Material) -> Material:
    """A specimen keeps its own thermal constants."""
    return replace(own, rubber=law) if isinstance(own, Thermal) and not law.depends_on_temperature else law


def _shifted(history: History, slopes: History, step: float) -> History:
    result = copy.copy(history)
    result.rows = [
        row
        | {
            "results": [
                {k: np.add(v, np.multiply(step, d[k])) for k, v in own.items()}
                for own, d in zip(row["results"], change["results"])
            ]
        }
        for row, change in zip(history.rows, slopes.rows)
    ]
    return result

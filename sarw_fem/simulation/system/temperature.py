"""The temperature that the user prescribes. docs/temperature.md gives the equations."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from ufl.core.expr import Expr

from ...errors import ResultWarning, SetupError
from ...materials.foundations.evaluate import NotUniformError, evaluate
from ...materials.thermal import Thermal, celsius_doubt
from ..body.body import Body
from ..body.given_fields import GivenField, require_given
from ..parallel import largest, smallest, together, total, warn
from ..terms.interfaces import Term
from ..terms.values import Amplitude, Arguments, Input, Value


class Rise(Input):
    """How far the temperature is above the reference. As an input, it is known at one point of each cell."""

    def __init__(self, body: Body, given: Any, amplitude: Amplitude) -> None:
        self._body = body
        self._amplitude = amplitude
        self.references = _references(body)
        """(owned cell, 1)."""
        samples = np.vstack([body.points, body.V.element.interpolation_points])
        self._expression = given if isinstance(given, Expr) else None
        self._field = _compiled(body, given, samples) if isinstance(given, Expr) else None
        self._value = Value("The temperature", 0.0 if isinstance(given, Expr) else given, amplitude)
        varies = self._field or (callable(given) and not isinstance(given, Expr))
        shapes = body.V.element.basix_element.tabulate(0, samples if varies else samples[:1])[0, :, :, 0]
        self._x = np.moveaxis(shapes @ body.nodes[body.V.dofmap.list[body.domain.owned_cells]], -1, 0).copy()
        """(3, owned cell, sample)."""
        super().__init__({0: self._value}, 1, self._x[..., 0].T)

    def at(self, t: float) -> NDArray:
        return self.at_samples(t, slice(1))

    def at_samples(self, t: float, samples: slice = slice(None)) -> NDArray:
        """(owned cell, sample), as ``Body.temperature`` is. It runs the user's function: call it in ``together``."""
        body = self._body
        x = self._x[..., samples]
        amplitude = self._amplitude(t)
        values: Any = 0.0
        if self._field:
            values = amplitude * self._field(body.domain.owned_cells)[:, samples]
        elif self._expression is not None:
            values = amplitude * evaluate(self._expression)
        elif x.size:
            values = self._value(x.reshape(3, -1), t)
            values = values.reshape(x.shape[1:]) if values.ndim else values
        return np.broadcast_to(values - (1 if self.may_bend else amplitude) * self.references, x.shape[1:])


class Temperature(Term):
    """The field of temperature that the materials read."""

    kind = "Temperature"

    def __init__(self, body: Body, arguments: Arguments) -> None:
        self._rise = Rise(body, *arguments["value"])
        self.inputs = [self._rise]
        self._body = body
        self.references = self._rise.references
        self._share = 1.0
        self._has_warned = False

    def course(self, load_factors: NDArray) -> NDArray:
        """(load factor, owned cell, sample), checked."""
        comm = self._body.comm
        with together(comm):
            course = self._rise.references + self._share * np.array([self._rise.at_samples(t) for t in load_factors])
            for region in self._body.regions:
                if isinstance(region.material, Thermal):
                    region.material.require_valid(course[:, region.cells])
        if not self._has_warned and (doubt := celsius_doubt("The temperature", smallest(comm, course))):
            self._has_warned = True
            warn(comm, doubt, ResultWarning)
        return course

    def acts_at_once(self) -> bool:
        return largest(self._body.comm, abs(self.course(np.zeros(1)) - self._rise.references)) > 0

    def ease_in(self, share: float | None) -> None:
        self._share = 1.0 if share is None else share

    def measure(self, reactions: NDArray) -> dict[str, Any]:
        body = self._body
        weighted = body.volumes * body.temperatures(body.domain.owned_cells, body.points)
        return {"temperature": float(total(body.comm, weighted.sum())) / body.volume}


def _references(body: Body) -> NDArray:
    """Each cell's own, or else that of the first law which has one."""
    known = [region.material.reference for region in body.regions if isinstance(region.material, Thermal)]
    if not known:
        raise SetupError(
            "No material of this part depends on the temperature. Wrap its law, as in "
            "Thermal(law, reference=293.15, expansion=2.2e-4)."
        )
    references = np.full((len(body.domain.owned_cells), 1), known[0])
    for region in body.regions:
        if isinstance(region.material, Thermal):
            references[region.cells] = region.material.reference
    return references


def _compiled(body: Body, given: Expr, samples: NDArray) -> GivenField | None:
    """None for Constants alone, which are the same everywhere."""
    if given.ufl_shape:
        raise SetupError(f"The temperature must be a scalar, but this has the shape {given.ufl_shape}.")
    require_given(body, [given], "The temperature")
    try:
        evaluate(given)
    except NotUniformError:
        return GivenField(body, given, samples, "The temperature")
    return None

"""The temperature that the user prescribes. docs/temperature.md gives the equations."""

import contextlib
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray
from ufl.core.expr import Expr

from ...errors import ResultWarning, SarwError, SetupError
from ...materials.foundations.dependence import leaves_of
from ...materials.foundations.evaluate import NotUniformError, evaluate
from ...materials.thermal import Thermal, celsius_doubt
from ..body.body import Body
from ..body.expressions import require_given
from ..body.given_fields import GivenField
from ..parallel import largest, smallest, together, total, warn
from ..terms.inputs import Input, Transition
from ..terms.interfaces import Outset, Surroundings, Term, of_type
from ..terms.values import STEADY, Amplitude, Arguments, Given, Value

_NAME = "The temperature"
_KELVIN_DIGITS = 9


class Temperature(Term):
    """The field of temperature that the materials read.

    It is known as a rise above the reference at samples of each cell: its quadrature points and then its nodes, or
    only the first of these if it is uniform. Its input is the rise at the first.
    """

    kind = "Temperature"
    changeable = ("value",)
    depends_on_its_start = False
    outlasts_removal = True

    def __init__(self, body: Body, arguments: Arguments) -> None:
        self._body = body
        self.references = _references(body)
        """(owned cell, 1)."""
        self._given = arguments["value"]
        self._points = np.vstack([body.points, body.V.element.interpolation_points])
        rise_at = self._read(self._given, at_least=1)
        self._rise, first = (Input({0: rise_at(count)}, 1, self._places(count)) for count in (self._samples, 1))
        self.inputs = [first]
        self._share = 1.0
        self._has_warned = False
        self._starts_from_rest = True

    def begin_stage(self, t: float) -> None:
        super().begin_stage(t)
        self._rise.begin_stage(t)
        self._start = t

    def start(self, surroundings: Surroundings) -> None:
        self._check_the_goal()

    def take_over(self, removed: Sequence[Term], outset: Outset) -> list[Term]:
        self._starts_from_rest = False
        earlier = of_type(Temperature, removed)
        self._go_to(self._given, earlier[0]._rise if earlier else None)
        return [*earlier]

    def change(self, arguments: Arguments, outset: Outset) -> bool:
        self._given = arguments["value"]
        self._go_to(self._given, self._rise)
        self._check_the_goal()
        return False

    def fading(self) -> Term:
        self._rise.fade()
        self.inputs[0].fade()
        return self

    def course(self, load_factors: NDArray) -> NDArray:
        """The checked temperatures (load factor, owned cell, sample). The last load factor is the present one."""
        comm = self._body.comm
        with together(comm):
            rises = np.array([self._rise.at(t) for t in load_factors])
            self._rise.values = rises[-1]
            course = self.references + self._share * rises.reshape(len(rises), len(self.references), self._samples)
            self._require_valid(course)
        self._warn_of_celsius(course)
        return course

    def acts_at_once(self) -> bool:
        return self._starts_from_rest and largest(self._body.comm, abs(self.course(np.zeros(1)) - self.references)) > 0

    def ease_in(self, share: float | None) -> None:
        self._share = 1.0 if share is None else share

    def measure(self, reactions: NDArray) -> dict[str, Any]:
        body = self._body
        weighted = body.volumes * body.temperatures(body.domain.owned_cells, body.points)
        return {"temperature": float(total(body.comm, weighted.sum())) / body.volume}

    def _check_the_goal(self) -> None:
        """Look at the end of the stage at once, since the solve may stop or fail before it."""
        comm = self._body.comm
        if self._has_warned or callable(self._given.value) and not isinstance(self._given.value, Expr):
            return
        with together(comm):
            goal = self.references + self._rise.at(self._start + 1).reshape(len(self.references), self._samples)
        with contextlib.suppress(SarwError):  # The step that gets there raises, and speaks of kelvin too.
            with together(comm):
                self._require_valid(goal[None])
            self._warn_of_celsius(goal.round(_KELVIN_DIGITS), largest(comm, self.references))

    def _require_valid(self, course: NDArray) -> None:
        for region in self._body.regions:
            if isinstance(region.material, Thermal):
                region.material.require_valid(course[:, region.cells])

    def _warn_of_celsius(self, kelvin: NDArray, reference: float = 0.0) -> None:
        comm = self._body.comm
        if not self._has_warned and (doubt := celsius_doubt(_NAME, smallest(comm, kelvin), reference)):
            self._has_warned = True
            warn(comm, doubt, ResultWarning)

    def _go_to(self, given: Given, earlier: Input | None) -> None:
        """Go from an earlier rise, which is held, or else from none. The new one may need more samples."""
        cells = len(self.references)
        start = self._start
        width = 1 if earlier is None else int(largest(self._body.comm, len(earlier.points) // max(cells, 1)))

        def held(samples: int) -> Value:
            def rises(x: NDArray) -> NDArray:
                rise = 0.0 if earlier is None else earlier.at(start).reshape(cells, width)[:, :samples]
                return np.broadcast_to(rise, (cells, samples)).ravel()

            return Value(_NAME, rises, STEADY)

        rise_at = self._read(given, at_least=width)
        self._rise = Input({0: Transition(held(self._samples), rise_at(self._samples))}, 1, self._places(self._samples))
        self._rise.begin_stage(start)
        self.inputs[0].drop(0)
        self.inputs[0].components[0] = Transition(held(1), rise_at(1))

    def _read(self, given: Given, at_least: int) -> Callable[[int], Value]:
        """Set the number of samples. Returns a function that gives the rise at so many of each cell's first."""
        cells = self._body.domain.owned_cells
        value, amplitude = given
        field = _compiled(self._body, value, self._points) if isinstance(value, Expr) else None
        varies = field or (callable(value) and not isinstance(value, Expr))
        self._samples = len(self._points) if varies else at_least

        def rise_at(count: int) -> Value:
            references = np.repeat(self.references, count)
            if field:
                return Value(_NAME, lambda x: field(cells)[:, :count].ravel() - references, amplitude)
            if isinstance(value, Expr):
                return Value(_NAME, lambda x: evaluate(value) - references, amplitude)
            if (kelvin := Value(_NAME, value, Amplitude(None))).may_bend:
                return Value(_NAME, lambda x, t: kelvin(x, t) - references, amplitude)
            return Value(_NAME, lambda x: kelvin(x, 1.0) - references, amplitude)

        return rise_at

    def _places(self, count: int) -> NDArray:
        """The positions (cell × sample, 3) of so many of each cell's first samples."""
        body = self._body
        shapes = body.V.element.basix_element.tabulate(0, self._points[:count])[0, :, :, 0]
        return (shapes @ body.nodes[body.V.dofmap.list[body.domain.owned_cells]]).reshape(-1, 3)


def _references(body: Body) -> NDArray:
    """The reference temperature of each cell. It is the cell's own, or else that of the first law which has one."""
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
    """The temperature as a compiled field.

    It is None if it is made of Constants alone, which are the same everywhere.
    """
    if given.ufl_shape:
        raise SetupError(f"The temperature must be a scalar, but this has the shape {given.ufl_shape}.")
    if body.load_factor in leaves_of(given):
        raise SetupError("The temperature is ramped already, so it cannot use problem.load_factor. Give an f(x, t).")
    require_given(body, [given], _NAME)
    try:
        evaluate(given)
    except NotUniformError:
        return GivenField(body.mesh, given, samples, _NAME)
    return None

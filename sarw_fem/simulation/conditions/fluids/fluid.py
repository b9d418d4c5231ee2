"""A pressure that acts only where a fluid can get to. docs/methods.md gives the method."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from dolfinx import fem
from numpy.typing import NDArray
from ufl.classes import GeometricFacetQuantity
from ufl.core.expr import Expr

from ....errors import ResultWarning, SetupError
from ....materials.foundations.dependence import nodes_of
from ... import tolerances
from ...body.body import Body
from ...body.given_fields import GivenField
from ...body.place import Place
from ...geometry.surfaces.shared import shared_surface_at
from ...parallel import total
from ...terms.interfaces import Step, StepError, Surroundings, Table, of_type
from ...terms.unknowns import Unknowns
from ...terms.values import Arguments
from ..contact.enforcement import Contact
from ..exposed import held, nearest_nodes, on_the_axis, part_of, tied
from ..loads import Pressure
from ..user_forms import Integrals
from .flooding import Flooding, Sealing

# A step that holds the first leak is refined as one with this error would be: to about half.
_HALVING = 2.5
# Along the way across a gap, at which it looks for an obstacle.
_SAMPLES = 17


@dataclass(frozen=True, kw_only=True)
class _Front:
    t: float = 0.0
    pressure: float = 0.0
    """At the inlet."""
    is_wet: NDArray
    """Of each node of the shared surface."""
    is_pressed: NDArray
    leak_pressure: float = 0.0
    """Zero until the seal has leaked."""


class Fluid(Pressure):
    """The wetted nodes are kept while Newton's method runs, and found again once it has converged."""

    kind = "Fluid"
    path_dependent = True

    def __init__(self, body: Body, place: Place, source: NDArray, arguments: Arguments) -> None:
        super().__init__(body, place, arguments)
        self._source = source
        self._shared = shared_surface_at(body, place)
        dry = np.zeros(self._shared.count, dtype=bool)
        self._last = _Front(is_wet=dry, is_pressed=dry)
        self._has_advanced = False
        self._take(self._last)

    def start(self, surroundings: Surroundings) -> None:
        self._contacts = of_type(Contact, surroundings.terms)
        self._last = replace(self._last, t=surroundings.t)
        shared = self._shared
        is_tied = tied(shared, surroundings.terms)
        is_open = ~(is_tied | on_the_axis(shared))
        is_held = held(shared, surroundings.freedom)
        # A held face on which the source feeds, such as a piston's, is meant to be pressed.
        fed = np.isin(shared.nodes, nearest_nodes(shared, shared.x, self._source)).any(axis=1)
        if is_held[fed & is_open].all():
            is_held &= ~np.isin(shared.patches[shared.nodes[:, 0]], shared.patches[shared.nodes[fed]])
        self._is_open = is_open & ~is_held
        if not self._is_open.any():
            raise SetupError(f"The fluid {self.name!r} can reach none of its surface. Name a face that is free.")
        self._flooding = Flooding(shared, self._source, self._is_open, is_tied)
        self._load_only(self.place if self._is_open.all() else part_of(shared, self._is_open))
        self._forms.require_finite(self.name)

    def add_residual(self, x: Unknowns, residual: Unknowns) -> None:
        if self._forms.parts:
            self._wet_function.x.array[:] = self.wetness
        super().add_residual(x, residual)

    def begin_step(self, step: Step, guess: Unknowns) -> None:
        self._has_advanced = False
        self._take(replace(self._last, t=step.t))

    def revise(self) -> bool:
        """Find the wetted nodes again.

        Once the front has advanced in a step it does not fall back, or a seal that has just leaked would flutter.
        """
        before = self._now.is_wet
        pressures = self._gathered(self._given())
        sealing = self._sealing(pressures)
        is_wet = self._flooding.wetted(sealing, self._shared.positions()) | (before & self._has_advanced)
        self._has_advanced |= bool((is_wet & ~before).any())
        last = self._last
        pressure = float(pressures[self._flooding.inlet].mean())
        leak_pressure = last.leak_pressure
        if (
            not leak_pressure
            and last.is_wet.any()
            and self._flooding.breaks_through(last.is_wet, last.is_pressed, is_wet)
        ):
            leak_pressure = max((last.pressure + pressure) / 2, 0.0)
        self._take(
            replace(
                self._now, pressure=pressure, is_wet=is_wet, is_pressed=sealing.is_pressed, leak_pressure=leak_pressure
            )
        )
        return bool((is_wet != before).any())

    def step_error(self) -> StepError | None:
        now, last = self._now, self._last
        is_long = abs(now.t - last.t) > tolerances.LEAK_BRACKET * abs(now.t)
        is_long |= abs(now.pressure - last.pressure) > tolerances.LEAK_BRACKET * abs(now.pressure)
        return (
            StepError(_HALVING, tolerances.SHORTEST_FOR_A_LEAK)
            if now.leak_pressure != last.leak_pressure and is_long
            else None
        )

    def accept(self) -> None:
        self._last = self._now

    def reject(self) -> None:
        self._take(self._last)

    def save(self) -> Table:
        last = self._last
        owned = self._shared.owned
        values = np.column_stack([last.is_wet, last.is_pressed])[owned].astype(float)
        return Table(self._shared.places()[owned], values, [last.pressure, last.leak_pressure])

    def load(self, table: Table, t: float, x: Unknowns) -> None:
        flags = np.zeros((self._shared.count, 2))
        flags[self._shared.owned] = table.values
        is_wet, is_pressed = total(self._body.comm, flags).T > 0
        pressure, leak_pressure = table.shared
        self._last = _Front(t=t, pressure=pressure, is_wet=is_wet, is_pressed=is_pressed, leak_pressure=leak_pressure)

    def measure(self, reactions: NDArray) -> dict[str, Any]:
        surface = self._shared.surface
        pressures = surface.shapes @ self._given()
        wetness = np.clip(surface.shapes @ self.wetness, 0, 1)
        weights = surface.weights * np.repeat(self._is_open[self._shared.own], len(surface.rule))
        sums = total(
            self._body.comm,
            weights @ np.column_stack([pressures, wetness * surface.area_ratios(), np.ones(len(wetness))]),
        )
        return super().measure(reactions) | {
            "pressure": sums[0] / sums[2],
            "wetted_area": sums[1],
            "leak_pressure": self._now.leak_pressure,
        }

    def nodal_pressures(self) -> NDArray:
        """The fluid's pressure at each node of the mesh, ghosts included."""
        return self._given() * self.wetness

    def remark(self) -> Warning | None:
        if not self._now.leak_pressure:
            return None
        return ResultWarning(
            f"The seal leaks: the fluid {self.name!r} broke through at a pressure of {self._now.leak_pressure:.4g}, "
            "which history.leak_pressure() gives. From there on it presses on all that it reaches beyond the seal."
        )

    def signature(self) -> list[float]:
        if self._forms.parts:
            self._wet_function.x.array[:] = 1
        return [*super().signature(), *(self._source - self._body.centre) / self._body.kinematics.size]

    def _pressures(self, x: Unknowns) -> NDArray:
        return super()._pressures(x) * self.wetness[self._nodes, None]

    def _take(self, front: _Front) -> None:
        self._now = front
        self.wetness = self._body.ghosts.filled(self._shared.owned_values(front.is_wet, np.maximum, 0.0))
        """1 or 0 at each node of the mesh, ghosts included."""

    def _sealing(self, pressures: NDArray) -> Sealing:
        """The fluid's own share of the whole pressure is averaged as the contacts' is."""
        shared = self._shared
        surface = shared.surface
        nodal = np.zeros((3, len(self._body.nodes)))
        nodal[2] = np.inf
        for contact in self._contacts:
            nodal[:2] += contact.pressures_and_states()
            nodal[2] = np.minimum(nodal[2], contact.nodal_gaps())
        contact_pressures, states, gaps = (self._gathered(each) for each in nodal)

        dry = surface.shapes @ (1 - self.wetness)
        dry_shares = self._gathered(surface.corner_means(dry, np.ones(len(dry)))[:, 0])
        is_pressed = contact_pressures > 0
        holds = is_pressed & (contact_pressures > dry_shares * pressures)
        return Sealing(is_pressed, holds, states > 0, gaps, self._opposite_nodes())

    def _opposite_nodes(self) -> NDArray:
        """The pairs of nodes that lie across a contact from each other, with no obstacle between them."""
        shared = self._shared
        numbers = np.vstack([np.empty((0, 2), dtype=int), *(contact.opposite_nodes() for contact in self._contacts)])
        order = np.argsort(shared.numbers)
        nodes = order[np.searchsorted(shared.numbers[order], numbers[np.isin(numbers, shared.numbers).all(axis=1)])]
        start, end = shared.positions()[nodes.T]
        samples = np.linspace(start, end, _SAMPLES).reshape(-1, 3)
        spacing = np.linalg.norm(end - start, axis=1) / (_SAMPLES - 1)
        is_clear = np.ones(len(nodes), dtype=bool)
        for contact in self._contacts if len(nodes) else ():
            is_clear &= contact.distances(samples).reshape(_SAMPLES, -1).min(axis=0) > spacing / 2
        return nodes[is_clear]

    def _given(self) -> NDArray:
        """The pressure at each node of the mesh, wet or not."""
        nodal = np.zeros(len(self._body.nodes))
        nodal[self._nodes] = self._nodal.values[:, 0]
        for forms, weight in self._forms.parts:
            nodal += weight.values.item() * self._at_nodes(forms.expression)
        return nodal

    def _at_nodes(self, expression: Expr) -> NDArray:
        """The user's UFL at the nodes of the surface, as the mean over the facets that meet there."""
        body = self._body
        surface = self._shared.surface
        points = body.V.element.interpolation_points
        field = self.place.kept(
            body, ("at nodes", expression), lambda: GivenField(body.mesh, expression, points, self._what)
        )
        cells = surface.by_facet(surface.cells)[:, 0]
        nodes = body.V.dofmap.list[cells]
        is_on_it = (nodes[:, :, None] == surface.nodes[:, None]).any(axis=2)
        shares = [np.bincount(nodes[is_on_it], each, len(body.nodes)) for each in (field(cells)[is_on_it], None)]
        sums, counts = body.ghosts.sums(np.column_stack(shares).astype(float)).T
        return sums / np.maximum(counts, 1)

    @property
    def _wet_function(self) -> fem.Function:
        body = self._body
        return self.place.kept(body, "wetness", lambda: fem.Function(fem.functionspace(body.mesh, ("P", 2))))

    def _integrals(self, expression: Expr) -> Integrals:
        if any(isinstance(node, GeometricFacetQuantity) for node in nodes_of([expression])):
            raise SetupError("The pressure of a fluid with a source cannot depend on the facets' normals or sizes.")
        return super()._integrals(expression * self._wet_function)

    def _gathered(self, nodal: NDArray) -> NDArray:
        return self._shared.gather(nodal[: self._body.owned_nodes])

"""A gas that is sealed in a cavity: (p + ambient) Vⁿ keeps its value."""

import copy
from collections.abc import Sequence
from typing import Any

import numpy as np
import scipy.sparse
from numpy.typing import NDArray

from ....errors import SetupError
from ...body.body import Body
from ...body.place import Place
from ...body.resultants import nodal_resultants, place_signature
from ...geometry.surfaces.shared import shared_surface_at
from ...parallel import anywhere
from ...terms.inputs import Input, Transition
from ...terms.interfaces import Outset, Surroundings, Term
from ...terms.unknowns import Kind, ScalarUnknown, Unknowns
from ...terms.values import STEADY, Arguments, Value
from ..loads import Pressure
from .cavity import Cavity

# Of the part's volume.
_NO_VOLUME = 1e-9
_NAME = "The gas's pressure"


class Gas(Term):
    """A gas whose forces are p ∂V/∂u. Its scalar unknown is the gauge pressure p.

    Its input is p at the volume at which it was sealed. While it fades it has no unknown, and the input is p itself.
    """

    kind = "Gas"
    couples_nodes = True
    changeable = ("pressure",)

    def __init__(
        self, body: Body, place: Place, ambient: float, exponent: float, extra: float, arguments: Arguments
    ) -> None:
        if body.kinematics.is_sheet:
            raise SetupError("A sheet in plane stress is open at both faces, so it holds no gas. Use plane strain.")
        given, amplitude = arguments["pressure"]
        gauge = 0.0 if given is None else given
        self._filling = Value(_NAME, gauge, amplitude)
        self._keeps_pressure = given is None
        is_sealed = not (self._filling.corners or self._filling.may_bend)
        self.inputs = [Input({0: Value(_NAME, gauge, STEADY) if is_sealed else self._filling}, 1)]
        self.place = place
        self._body = body
        self._wall = shared_surface_at(body, place)
        self._ambient = ambient
        self._exponent = exponent
        self._extra = extra
        self._share = 1.0
        self._pressure = 0.0
        self._is_new = True
        self._starts_from_rest = True

    def take_over(self, removed: Sequence[Term], outset: Outset) -> list[Term]:
        """It starts at the pressure of whatever is removed from the same surface."""
        body = self._body
        facets = self.place.facets(body)
        replaced: list[Term] = [
            term
            for term in removed
            if isinstance(term, Pressure | Gas)
            and not anywhere(body.comm, np.setxor1d(term.place.facets(body), facets).size)
        ]
        reached = Value(_NAME, sum(float(term.measure(outset.reactions)["pressure"]) for term in replaced), STEADY)
        self.inputs[0].components[0] = reached if self._keeps_pressure else Transition(reached, self._filling)
        outset.scalars[self] = self.inputs[0].at(outset.t)[0]
        self._starts_from_rest = False
        return replaced

    def change(self, arguments: Arguments, outset: Outset) -> bool:
        if arguments["pressure"].value is not None:
            self.inputs[0].change(0, Value(_NAME, *arguments["pressure"]))
        return False

    def fading(self) -> Term:
        if not self.scalars:
            self.inputs[0].fade()
            return self
        opened = copy.copy(self)
        opened.scalars = ()
        opened.inputs = [Input({0: Value(_NAME, self._pressure, STEADY)}, 1)]
        return opened

    def start(self, surroundings: Surroundings) -> None:
        if not self._is_new:
            return
        body = self._body
        self._cavity = Cavity(self._wall, self._wall.gather(surroundings.mobility))
        enclosed, self._gradient = self._cavity.move_to(self._wall.positions())
        self._volume = self._sealed_volume = enclosed + self._extra
        if self._sealed_volume <= _NO_VOLUME * body.volume:
            raise SetupError(
                f"The gas {self.name!r} has no room: its surface encloses a volume of {enclosed:.4g}, which is "
                "negative if it faces outwards. Name the wall of the cavity, or give the rest of its volume as volume=."
            )
        self._modulus = min(body.comm.allgather(surroundings.moduli.min(initial=np.inf)))
        self.scalars = [ScalarUnknown(kind=Kind.MULTIPLIER, unit=1.0, equation_unit=self._sealed_volume)]
        self._is_new = False

    def acts_at_once(self) -> bool:
        return self._starts_from_rest and bool(self.inputs[0].values.item())

    def ease_in(self, share: float | None) -> None:
        self._share = 1.0 if share is None else share

    def add_residual(self, x: Unknowns, residual: Unknowns) -> None:
        enclosed, self._gradient = self._cavity.move_to(self._wall.positions())
        self._volume = enclosed + self._extra
        self._pressure = (x.scalars[self] if self.scalars else self.inputs[0].values).item()
        residual.u[:] -= self._wall.owned_sums(self._pressure * self._gradient)
        if self.scalars:
            residual.scalars[self][:] = self._compliance() * (self._absolute() - self._ambient - self._pressure)

    def add_residual_change(self, dx: Unknowns, change: Unknowns) -> None:
        motion = self._wall.vectors(dx.u)
        rise = dx.scalars[self].sum()
        change.u[:] -= self._wall.owned_sums(
            rise * self._gradient + self._pressure * self._cavity.gradient_change(motion)
        )
        if self.scalars:
            fall = self._exponent * self._absolute() * np.vdot(self._gradient, motion) / self._volume
            change.scalars[self][:] = -self._compliance() * (fall + rise)

    def coupling(self) -> scipy.sparse.coo_array:
        """Rank 0 gives all of it."""
        wall = self._wall
        return wall.no_coupling if self._body.comm.rank else wall.in_the_mesh(-self._pressure * self._cavity.hessian())

    def measure(self, reactions: NDArray) -> dict[str, Any]:
        on_the_part = nodal_resultants(self._body, self._wall.owned_sums(self._pressure * self._gradient))
        return on_the_part | {"volume": self._volume, "pressure": self._pressure}

    def signature(self) -> list[float]:
        constants = [self._ambient / self._modulus, self._exponent, self._extra / self._body.volume]
        return [*place_signature(self._body, self._wall.surface.x), *constants]

    def _filled_to(self) -> float:
        """Absolute."""
        gauge = self._share * self.inputs[0].values.item()
        if gauge + self._ambient < 0:
            raise SetupError(
                f"The gas {self.name!r} cannot be at {gauge:g}, below a vacuum. Give the ambient pressure."
            )
        return gauge + self._ambient

    def _absolute(self) -> float:
        """At the present volume."""
        return (
            self._filled_to() * (self._sealed_volume / self._volume) ** self._exponent if self._volume > 0 else np.nan
        )

    def _compliance(self) -> float:
        """What turns its equation into one of volumes, as that of every multiplier is."""
        return self._sealed_volume / (self._modulus + self._exponent * self._filled_to())

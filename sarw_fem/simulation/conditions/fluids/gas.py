"""A gas that is sealed in a cavity: (p + ambient) Vⁿ keeps its value."""

from typing import Any

import numpy as np
import scipy.sparse
from numpy.typing import NDArray

from ....errors import SetupError
from ...body.body import Body
from ...body.place import Place
from ...body.resultants import place_signature, resultants
from ...geometry.surfaces.shared import shared_surface_at
from ...terms.interfaces import Surroundings, Term
from ...terms.unknowns import Kind, ScalarUnknown, Unknowns
from ...terms.values import STEADY, Arguments, Input, Value
from .cavity import Cavity

# Of the part's volume.
_NO_VOLUME = 1e-9


class Gas(Term):
    """Its scalar unknown is the gauge pressure p, and its forces are p ∂V/∂u. ``filling`` is p at the mesh's volume."""

    kind = "Gas"
    couples_nodes = True

    def __init__(
        self, body: Body, place: Place, ambient: float, exponent: float, extra: float, arguments: Arguments
    ) -> None:
        if body.kinematics.is_sheet:
            raise SetupError("A sheet in plane stress is open at both faces, so it holds no gas. Use plane strain.")
        filling = Value("The gas's pressure", *arguments["pressure"])
        if not (filling.corners or filling.may_bend):
            filling = Value("The gas's pressure", arguments["pressure"].value, STEADY)
        self.inputs = [Input({0: filling}, 1)]
        self._body = body
        self._wall = shared_surface_at(body, place)
        self._ambient = ambient
        self._exponent = exponent
        self._extra = extra
        self._share = 1.0
        self._pressure = 0.0

    def start(self, surroundings: Surroundings) -> None:
        body = self._body
        self._cavity = Cavity(self._wall, self._wall.gather(surroundings.mobility))
        enclosed, self._gradient = self._cavity.move_to(self._wall.x)
        self._volume = self._rest_volume = enclosed + self._extra
        if self._rest_volume <= _NO_VOLUME * body.volume:
            raise SetupError(
                f"The gas {self.name!r} has no room: its surface encloses a volume of {enclosed:.4g}, which is "
                "negative if it faces outwards. Name the wall of the cavity, or give the rest of its volume as volume=."
            )
        self._modulus = min(body.comm.allgather(surroundings.moduli.min(initial=np.inf)))
        self.scalars = [ScalarUnknown(kind=Kind.MULTIPLIER, unit=1.0, equation_unit=self._rest_volume)]

    def acts_at_once(self) -> bool:
        return bool(self.inputs[0].values.item())

    def ease_in(self, share: float | None) -> None:
        self._share = 1.0 if share is None else share

    def add_residual(self, x: Unknowns, residual: Unknowns) -> None:
        enclosed, self._gradient = self._cavity.move_to(self._wall.positions())
        self._volume = enclosed + self._extra
        self._pressure = x.scalars[self].item()
        residual.u[:] -= self._wall.owned_sums(self._pressure * self._gradient)
        residual.scalars[self][:] = self._compliance() * (self._absolute() - self._ambient - self._pressure)

    def add_residual_change(self, dx: Unknowns, change: Unknowns) -> None:
        motion = self._wall.vectors(dx.u)
        rise = dx.scalars[self].item()
        change.u[:] -= self._wall.owned_sums(
            rise * self._gradient + self._pressure * self._cavity.gradient_change(motion)
        )
        fall = self._exponent * self._absolute() * np.vdot(self._gradient, motion) / self._volume
        change.scalars[self][:] = -self._compliance() * (fall + rise)

    def coupling(self) -> scipy.sparse.coo_array:
        """Rank 0 gives all of it."""
        wall = self._wall
        return wall.no_coupling if self._body.comm.rank else wall.in_the_mesh(-self._pressure * self._cavity.hessian())

    def measure(self, reactions: NDArray) -> dict[str, Any]:
        body = self._body
        forces = self._wall.owned_sums(self._pressure * self._gradient)
        on_the_part = resultants(body, body.positions(slice(body.owned_nodes)), forces)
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
        return self._filled_to() * (self._rest_volume / self._volume) ** self._exponent if self._volume > 0 else np.nan

    def _compliance(self) -> float:
        """What turns its equation into one of volumes, as that of every multiplier is."""
        return self._rest_volume / (self._modulus + self._exponent * self._filled_to())

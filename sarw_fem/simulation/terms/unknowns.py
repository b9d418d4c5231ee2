"""The unknowns: displacements, pressures, contact tractions, and a few scalars, such as a driven grip's travel."""

import enum
import math
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..body.body import Body


class Kind(enum.Enum):
    """What a scalar unknown stands for."""

    MOTION = "a travel or a change of volume, whose equation balances forces"
    FREE_TRAVEL = "the travel of a rigid body that only an inequality holds, and that damping must hold in a snap"
    ROTATION = "an angle, whose equation balances moments"
    MULTIPLIER = "a force or a pressure, whose equation is a constraint"


@dataclass(frozen=True, kw_only=True)
class ScalarUnknown:
    """One unknown that borders the finite-element system, with one equation."""

    kind: Kind
    unit: float
    """Its size at a strain of 1 or, for a multiplier, at a stress of 1."""
    equation_unit: float
    """The size of its equation's terms at a stress of 1 or, for a multiplier, at a strain of 1."""
    given: bool = False
    """Whether it is prescribed, as a support's displacement is."""


@dataclass(frozen=True)
class Unknowns:
    """A state or a change of it, or else the forces that do work on such a change. The dicts are by term."""

    u: NDArray
    """(owned node, axis)."""
    p: NDArray
    tractions: dict[Hashable, NDArray]
    scalars: dict[Hashable, NDArray]
    """The same on every rank."""
    all_scalars: NDArray
    flat: NDArray
    """All of the above are views of it."""


class Layout:
    """The order of PETSc's vector: a rank's owned displacements, pressures and tractions, and on rank 0 the scalars."""

    def __init__(self, body: Body, terms: Sequence[Any]) -> None:
        self._comm = body.comm
        self._components = body.components
        pressures = body.Q.dofmap.index_map.size_local * body.Q.dofmap.bs
        self.u = slice(0, body.owned_nodes * body.components)
        self.p = slice(self.u.stop, self.u.stop + pressures)
        self.fields = slice(0, self.p.stop)
        self._traction_spans = {}
        end = self.fields.stop
        for term in (term for term in terms if term.traction_shape):
            self._traction_spans[term] = slice(end, end + math.prod(term.traction_shape))
            end = self._traction_spans[term].stop
        self.tractions = slice(self.fields.stop, end)
        self.local = slice(0, end)
        self.scalars: list[ScalarUnknown] = []
        self._spans = {}
        for term in terms:
            start = end + len(self.scalars)
            self._spans[term] = slice(start, start + len(term.scalars))
            self.scalars += term.scalars
        self.size = end + (len(self.scalars) if self._comm.rank == 0 else 0)

    def split(self, x: NDArray) -> Unknowns:
        """A copy of a vector, by its parts."""
        return self.parts(x[self.local], self.scalar_values(x))

    def parts(self, leading: NDArray | None = None, scalars: NDArray | None = None) -> Unknowns:
        """A copy of the fields, or of those and the tractions, and of the scalars. What is left out is zero."""
        flat = np.zeros(self.local.stop + len(self.scalars))
        if leading is not None:
            flat[: len(leading)] = leading
        if scalars is not None:
            flat[self.local.stop :] = scalars
        tractions = {term: flat[span].reshape(term.traction_shape) for term, span in self._traction_spans.items()}
        by_term = {term: flat[span] for term, span in self._spans.items()}
        u = flat[self.u].reshape(-1, self._components)
        return Unknowns(u, flat[self.p], tractions, by_term, flat[self.local.stop :], flat)

    def join(self, parts: Unknowns) -> NDArray:
        """The vector that some parts make on this rank. It is a view of them."""
        return parts.flat[: self.size]

    def vector(
        self, u: NDArray | float, p: NDArray | float, scalars: Sequence[float] | NDArray | float, tractions: float = 0.0
    ) -> NDArray:
        """A vector from a value, or the values, of each part."""
        parts = self.parts()
        parts.flat[self.u] = np.ravel(u)
        parts.p[:] = p
        parts.flat[self.tractions] = tractions
        parts.all_scalars[:] = scalars
        return self.join(parts)

    def of_kind(self, kind: Kind) -> NDArray[np.bool_]:
        """Which of the scalar unknowns are of this kind."""
        return np.array([scalar.kind is kind for scalar in self.scalars], dtype=bool)

    def unit_scalar(self, index: int) -> NDArray:
        """The vector in which only this scalar unknown is 1."""
        return self.vector(0.0, 0.0, np.eye(len(self.scalars))[index])

    def scalar_values(self, x: NDArray) -> NDArray:
        """The scalar unknowns of a vector, on every rank."""
        values = x[self.local.stop :].copy() if self._comm.rank == 0 else np.empty(len(self.scalars), x.dtype)
        if self.scalars:
            self._comm.Bcast(values)
        return values

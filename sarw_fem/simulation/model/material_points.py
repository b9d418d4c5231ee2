"""The materials' response at fixed points of every cell. The laws run in NumPy, so no form depends on them."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import ufl
from numpy.typing import NDArray

from ...errors import ParameterError
from ...materials.base import Material
from ...materials.foundations.evaluate import evaluate
from ...materials.foundations.law import Deformation, Derivatives, Law, Response
from .. import jit
from ..parallel import largest, together
from .body import Body

# NumPy works on this many points at a time, so that its temporaries stay in the cache.
_BATCH_POINTS = 8192


@dataclass
class Batch:
    """Some cells of one material. Arrays over its points end in the axes (cell, point)."""

    material: Material
    cells: NDArray[np.int32]
    law: Law
    rest_modulus: NDArray
    varies: tuple[int, ...]
    """The shape of its parameters: (1, 1) if they are uniform."""
    signature: Any
    """For each cell, a number that changes with any parameter."""


class MaterialPoints:
    def __init__(self, body: Body, points: NDArray, only: NDArray | None = None) -> None:
        self._body, self._F = body, jit.expression(body.comm, body.F, points)
        self._points, self._only = points, only
        self.dt = 0.0
        """The time since the body's accepted state."""
        self.bind()

    def bind(self) -> None:
        """Take the parameters' present values."""
        body, points, only = self._body, self._points, self._only
        self.batches: list[Batch] = []
        size = _BATCH_POINTS // len(points)
        for region in body.regions:
            fields = {e: jit.expression(body.comm, ufl.as_ufl(e), points) for e in _varying_parts(region.material)}
            cells = region.cells if only is None else np.intersect1d(region.cells, only)
            with together(body.comm):
                for some in (cells[i : i + size] for i in range(0, len(cells), size)):
                    self.batches.append(self._bind(region.material, some, fields, len(points)))

    def state(self, batch: Batch) -> NDArray:
        size, state = batch.law.state_size, self._body.state
        return np.zeros((size, *batch.rest_modulus.shape)) if not (len(state) and size) else state[:size, batch.cells]

    def respond(self, batch: Batch, at: Deformation) -> Response:
        if batch.law.state_size:
            return batch.law.respond(at, self.state(batch), self.dt)
        if at.I1.flat[0] == 3 and (at.I1 == 3).all() and (at.I2 == 3).all():  # At rest, one point serves for all.
            energy = batch.law.derivatives(*np.full((2, *batch.varies), 3.0))
            return Response(Derivatives(*(np.broadcast_to(each, at.J.shape) for each in energy)))
        return batch.law.respond(at)

    def __iter__(self) -> Iterator[tuple[Batch, Deformation, Response]]:
        for batch in self.batches:
            with np.errstate(all="ignore"):
                at = self.deformation(batch)
                response = self.respond(batch, at)
            yield batch, at, response

    def range_warnings(self) -> list[str]:
        """Why any of the laws is not to be trusted at the present stretches."""
        messages: list[str] = []
        for material in (region.material for region in self._body.regions):
            if material.range_warning(0.0, np.inf) is None:
                continue
            extremes = [1.0]
            for batch in (batch for batch in self.batches if batch.material is material):
                stretches = np.linalg.svd(self.deformation(batch).isochoric.transpose(2, 3, 0, 1), compute_uv=False)
                extremes += [stretches.min(), stretches.max()]
            low, high = -largest(self._body.comm, -np.array(extremes)), largest(self._body.comm, extremes)
            messages += filter(None, [material.range_warning(low, high)])
        return messages

    def smallest_volume_ratio(self, cell_mean: bool = False) -> tuple[float, list[float]]:
        """The smallest J at any point, or of any cell, and the middle of that cell in the unloaded part."""
        body = self._body
        found: list[tuple[float, list[float]]] = [(np.inf, [])]
        for batch in self.batches:
            F = self._F.eval(body.mesh, batch.cells)
            J = np.einsum("...i,...i", F[..., 0, :], np.cross(F[..., 1, :], F[..., 2, :]))
            # In plane stress J is positive by construction, and the thickness shows an inversion.
            J = np.where(F[..., 2, 2] > 0, J, -abs(J)) if body.dim == 2 else J
            J = J.mean(axis=1) if cell_mean else J.min(axis=1)
            middle = body.nodes[body.V.dofmap.list[batch.cells[J.argmin()]], : body.dim].mean(axis=0)
            found.append((float(J.min()), [float(f"{x:.4g}") for x in middle]))
        return min(body.comm.allgather(min(found)))

    def deformation(self, batch: Batch) -> Deformation:
        return Deformation.of(np.ascontiguousarray(self._F.eval(self._body.mesh, batch.cells).transpose(2, 3, 0, 1)))

    def _bind(self, material: Material, cells: NDArray, fields: dict, count: int) -> Batch:
        values = {e: field.eval(self._body.mesh, cells).reshape(len(cells), -1) for e, field in fields.items()}
        law = material.bind(values.__getitem__)
        c = law.principal(np.ones((3, *((len(cells), count) if fields else (1, 1))))).curvatures
        inputs = [
            np.mean(np.atleast_2d(evaluate(each, values.__getitem__)), axis=1)
            for each in material.inputs() * material.has_memory
        ]
        signature = sum(np.arcsinh(each) * (i + 2) ** 0.5 for i, each in enumerate(inputs))
        return Batch(
            material, cells, law, np.broadcast_to(2 * (c[0, 0] - c[0, 1]), (len(cells), count)), c.shape[2:], signature
        )


def _varying_parts(material: Material) -> list[Any]:
    """The sub-expressions of the parameters that vary in space, in the same order on every rank."""
    parts: dict[Any, None] = {}

    def note(part: Any) -> float:
        if part.ufl_shape != () or part.ufl_free_indices != ():
            raise ParameterError(f"The parameter expression {part} is not a scalar.")
        parts[part] = None
        return np.nan

    with np.errstate(all="ignore"):
        for expression in material.inputs():
            evaluate(expression, note)
    return list(parts)

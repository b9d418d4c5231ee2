"""Which material fills which cells."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from dolfinx import fem, la
from numpy.typing import NDArray

from ...errors import SetupError
from ...materials.base import Material
from ...materials.foundations.evaluate import NotUniformError, evaluate
from ..forms.volumetric import compliance_of
from ..meshes.domain import Domain


@dataclass
class Region:
    group: Any
    material: Material
    cells: NDArray[np.int32]
    bulk_modulus: Any

    def compliance(self) -> float:
        """1/κ, which is zero in an incompressible region."""
        try:
            return evaluate(compliance_of(self.bulk_modulus))
        except NotUniformError:
            raise SetupError(
                "This bulk_modulus varies in space. Give a number or a fem.Constant, or a dict of them by cell group "
                "beside a dict of materials. MixedForm takes any bulk modulus."
            ) from None


def assign_materials(domain: Domain, material: Any, bulk_modulus: Any) -> list[Region]:
    materials = dict(material) if isinstance(material, Mapping) else {None: material}
    moduli = bulk_modulus if isinstance(bulk_modulus, Mapping) else dict.fromkeys(materials, bulk_modulus)
    if set(moduli) != set(materials):
        raise SetupError("A bulk_modulus by group needs the same keys as the materials; give None for incompressible.")
    regions = []
    claims = np.zeros(len(domain.owned_cells), dtype=int)
    for where, law in materials.items():
        if not isinstance(law, Material):
            raise SetupError(f"material must be a law such as OgdenSARW(...), or a dict of them by group, not {law!r}.")
        regions.append(Region(where, law, domain.owned_cells if where is None else domain.cells(where), moduli[where]))
        regions[-1].compliance()
        claims[regions[-1].cells] += 1
    for wrong, what in ((claims == 0, "no material"), (claims > 1, "more than one material")):
        if count := domain.comm.allreduce(int(wrong.sum())):
            raise SetupError(f"{count} cells have {what}. The groups {list(materials)} must cover each cell once.")
    return regions


def colour_regions(domain: Domain, regions: list[Region]) -> list[int]:
    """A number for each region such that regions which touch have different ones."""
    if len(regions) == 1:
        return [0]
    vertices = fem.functionspace(domain.mesh, ("P", 1)).dofmap
    touches = la.vector(vertices.index_map, len(regions))
    table = touches.array.reshape(-1, len(regions))
    for i, region in enumerate(regions):
        table[vertices.list[region.cells], i] = 1
    touches.scatter_reverse(la.InsertMode.add)
    touching = domain.comm.allreduce(table.T @ table) > 0
    colours: list[int] = []
    for i in range(len(regions)):
        colours.append(min(set(range(i + 1)) - {colours[j] for j in range(i) if touching[i, j]}))
    return colours

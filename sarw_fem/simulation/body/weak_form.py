"""A Problem's body as ``MixedForm`` states it, for ``Problem.forms``."""

import numpy as np
import ufl
from dolfinx import fem
from numpy.typing import NDArray

from ..forms.mixed_form import MixedForm
from .body import Body
from .regions import Region


def potential(body: Body) -> ufl.Form:
    """The body's energy as UFL, in the current u, p, temperature and material parameters."""
    total = 0
    for region, colour in zip(body.regions, body.colours):
        form = mixed_form(body, region, colour)
        (integral,) = form.potential.integrals()
        # A tag would tie the user's own terms to our subdomain data.
        inside = cell_function(body, np.isin(body.domain.owned_cells, region.cells)) if len(body.regions) > 1 else 1
        total += inside * integral.integrand() * form.dx
    return total


def mixed_form(body: Body, region: Region, colour: int) -> MixedForm:
    """The equations of one material, over the whole mesh."""
    kinematics = body.kinematics
    has_temperature = body.temperature is not None and region.material.depends_on_temperature
    return MixedForm(
        region.material,
        body.u,
        body.p[colour] if body.p.ufl_shape else body.p,
        kinematics.name,
        region.bulk_modulus,
        thickness=kinematics.depth if kinematics.name.startswith("plane") else None,
        volumetric=body.volumetric.name,
        temperature=body.kept("temperature", lambda: _temperature(body)) if has_temperature else None,
    )


def cell_function(body: Body, values: NDArray) -> fem.Function:
    """A Function that is constant in each cell, from a number for each owned cell."""
    space = body.kept("cell space", lambda: fem.functionspace(body.mesh, ("DG", 0)))
    function = fem.Function(space)
    function.x.array[space.dofmap.list[body.domain.owned_cells, 0]] = values
    return function


def _temperature(body: Body) -> fem.Function:
    """A Function that follows the body's temperature."""
    space = fem.functionspace(body.mesh, ("DG", 2))
    function = fem.Function(space)
    cells = body.domain.owned_cells

    def follow() -> None:
        function.x.array[space.dofmap.list[cells]] = body.temperatures(cells, space.element.interpolation_points)

    follow()
    body.observers.append(follow)
    return function

"""What can be told from a user's own u and p: their mesh, their elements, and whether those make a stable pair."""

from typing import Any

import basix
from dolfinx import fem
from dolfinx.mesh import Mesh
from ufl.core.expr import Expr

from ...materials.foundations.dependence import fields_of

_SIMPLICES = basix.CellType.triangle, basix.CellType.tetrahedron
# From this degree on, triangles are stable with a discontinuous pressure of one degree less (Scott and Vogelius).
_SCOTT_VOGELIUS_DEGREE = 4


def functions_of(expression: Expr) -> list[fem.Function]:
    """The Functions that an expression is made of, oldest first."""
    functions = {leaf for leaf, _ in fields_of(expression) if isinstance(leaf, fem.Function)}
    return sorted(functions, key=lambda function: function.count())


def mesh_of(expression: Expr) -> Mesh | None:
    """The mesh of an expression's first Function, if it has one."""
    return next((function.function_space.mesh for function in functions_of(expression)), None)


def element_of(unknown: Expr) -> Any:
    """The element of a Function, or of a part of a mixed one. None for an expression of several elements."""
    elements = {_sub_element(leaf.ufl_element(), i) for leaf, i in fields_of(unknown) if isinstance(leaf, fem.Function)}
    return elements.pop() if len(elements) == 1 else None


def is_stable_pair(of_u: Any, of_p: Any) -> bool:
    """Whether elements of displacement and pressure meet the inf-sup condition, by the known families."""
    if of_u.discontinuous:
        return True  # Its stability is up to the user's own terms on the facets.
    if of_p.is_quadrature:
        return False
    dim = len(of_u.num_entity_dofs) - 1
    _, on_edges, *_ = of_u.num_entity_dofs
    *_, on_facets, (inside,) = of_u.num_entity_dofs
    degree = 1 + on_edges[0] // dim  # Without any bubbles.
    if not of_p.discontinuous:
        # Taylor–Hood, or equal degrees with a bubble (MINI).
        return of_p.embedded_superdegree <= degree and of_p.embedded_superdegree < of_u.embedded_superdegree
    if of_p.cell_type == basix.CellType.triangle and degree >= _SCOTT_VOGELIUS_DEGREE:
        return of_p.embedded_superdegree < degree
    if of_p.cell_type not in _SIMPLICES and of_p.dim >= degree**dim:
        return False  # All of Q of one degree less has a checkerboard mode.
    # Unknowns on the facets control each cell's mean pressure, and those inside it must control the rest.
    return min(on_facets) > 0 and inside >= of_p.dim - 1


def _sub_element(element: Any, component: int) -> Any:
    if not element.is_mixed:
        return element
    for part in element.sub_elements:
        if component < part.reference_value_size:
            break
        component -= part.reference_value_size
    return _sub_element(part, component)

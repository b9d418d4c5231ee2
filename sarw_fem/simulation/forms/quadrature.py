"""A user's measure, with the cells and the points that it integrates over."""

import numbers
from collections.abc import Iterable
from functools import cached_property
from typing import Any, NamedTuple

import basix
import basix.ufl
import numpy as np
import ufl
from dolfinx import fem
from dolfinx.mesh import Mesh, exterior_facet_indices
from numpy.typing import NDArray
from ufl.core.expr import Expr
from ufl.domain import extract_domains

from ...errors import SetupError
from ...materials.foundations.dependence import fields_of
from ...materials.foundations.ops import Scalar
from ..parallel import anywhere
from .point_values import interpolating_element

_MEASURES = {"cell": "dx", "exterior_facet": "ds"}


class Rule(NamedTuple):
    """The points and the weights of a quadrature on the reference cell."""

    points: NDArray
    weights: NDArray

    def has_points(self, points: NDArray) -> bool:
        """Whether these are its points."""
        return self.points.shape == points.shape and np.allclose(self.points, points)


class Quadrature:
    """A measure of cells whose rule is stated.

    Args:
        dx: The user's measure, or None for the whole mesh.
        degree: Of the rule, unless the measure has one.
        inputs: What the integrands are made of. A quadrature Function among them sets the rule, as it does in FFCx.
    """

    def __init__(self, mesh: Mesh, dx: Any, degree: int, inputs: Iterable[Scalar]) -> None:
        self.mesh = mesh
        self.dx = completed(mesh, ufl.dx if dx is None else dx, "cell", degree)
        self.cells = _owned_cells(mesh, self.dx)
        """The owned ones."""
        self._rule_of_inputs = rule_of(*inputs)
        self._spaces: dict[tuple[int, ...], fem.FunctionSpace] = {}

    @cached_property
    def rule(self) -> Rule:
        """The points and the weights with which the measure integrates."""
        if self._rule_of_inputs:
            return self._rule_of_inputs
        cell, metadata = self.mesh.basix_cell(), self.dx.metadata()
        scheme = metadata.get("quadrature_rule", "default")
        if scheme == "custom":
            return Rule(*(np.array(metadata[f"quadrature_{key}"], dtype=float) for key in ("points", "weights")))
        if scheme == "vertex":
            corners = basix.geometry(cell)
            return Rule(corners, np.full(len(corners), basix.cell.volume(cell) / len(corners)))
        kind = basix.quadrature.string_to_type(scheme)
        return Rule(*basix.make_quadrature(cell, metadata["quadrature_degree"], rule=kind))

    def function(self, name: str, shape: tuple[int, ...] = ()) -> fem.Function:
        """A new Function whose unknowns are its values at the points. Elsewhere in a cell it is extrapolated."""
        if shape not in self._spaces:
            element = basix.ufl.blocked_element(self._element, shape) if shape else self._element
            self._spaces[shape] = fem.functionspace(self.mesh, element)
        return fem.Function(self._spaces[shape], name=name)

    def one(self) -> fem.Function:
        """The number 1 as a quadrature Function. FFCx integrates anything that it multiplies by this rule."""
        one = fem.Function(fem.functionspace(self.mesh, self._quadrature_element()), name="one")
        one.x.array[:] = 1
        return one

    def points_of(self, expression: Expr) -> NDArray | None:
        """The only points of a cell at which an expression is known, or None if it is known everywhere."""
        if rule := rule_of(expression):
            return rule.points
        spaces = [leaf.function_space for leaf, _ in fields_of(expression) if isinstance(leaf, fem.Function)]
        return self.rule.points if any(space is own for space in spaces for own in self._spaces.values()) else None

    @cached_property
    def _element(self) -> Any:
        element = interpolating_element(self.mesh.basix_cell(), self.rule.points)
        return self._quadrature_element() if element is None else element

    def _quadrature_element(self) -> Any:
        points, weights = self.rule
        return basix.ufl.quadrature_element(self.mesh.basix_cell(), scheme="custom", points=points, weights=weights)


class Samples:
    """Some UFL expressions, compiled together for the same points of every cell."""

    def __init__(self, mesh: Mesh, expressions: Iterable[Scalar], points: NDArray) -> None:
        tensors = [ufl.as_ufl(each) for each in expressions]
        self._mesh = mesh
        self._count = len(points)
        self._shapes = [each.ufl_shape for each in tensors]
        components = [each[index] if index else each for each in tensors for index in np.ndindex(each.ufl_shape)]
        # The coordinate tells DOLFINx the mesh, even if all the rest are numbers.
        vector = ufl.as_vector([*components, ufl.SpatialCoordinate(mesh)[0]])
        if len(extract_domains(vector)) > 1:
            raise SetupError(
                "This needs a Function of another mesh, or of a submesh, which DOLFINx cannot evaluate here. "
                "Interpolate it into a space on the mesh of the displacement."
            )
        self._width = len(components) + 1
        self._expression = fem.Expression(vector, points, comm=mesh.comm)

    def __call__(self, cells: NDArray) -> list[NDArray]:
        """The present values of each expression, as an array (cell, point, …)."""
        table = self._expression.eval(self._mesh, cells).reshape(len(cells), self._count, self._width)
        columns = np.split(table, np.cumsum([np.prod(shape, dtype=int) for shape in self._shapes]), axis=2)
        return [each.reshape(len(cells), self._count, *shape) for each, shape in zip(columns, self._shapes)]


def rule_of(*expressions: Scalar) -> Rule | None:
    """The rule of the quadrature Functions that the expressions use, if they use any."""
    elements = [leaf.ufl_element() for leaf, _ in fields_of(*expressions) if isinstance(leaf, fem.Function)]
    rules = [Rule(*element.custom_quadrature()) for element in elements if element.has_custom_quadrature]
    if not all(rule.has_points(rules[0].points) for rule in rules):
        raise SetupError("The quadrature Functions have different points. Give them all one degree and one scheme.")
    return rules[0] if rules else None


def completed(mesh: Mesh, measure: Any, kind: str, degree: int) -> ufl.Measure:
    """A user's measure of cells or of outer facets, checked, and given this mesh and degree where it has none."""
    name = _MEASURES[kind]
    if not isinstance(measure, ufl.Measure) or measure.integral_type() != kind:
        raise SetupError(f"This needs a measure such as ufl.{name} or {name}(tag), not {measure!s}.")
    if measure.ufl_domain() not in (None, mesh.ufl_domain()):
        raise SetupError(f"{name} is a measure of another mesh. Give one on the mesh of the displacement.")
    if not isinstance(degree, numbers.Integral) or degree < 0:
        raise SetupError(f"degree must be a whole number from 0, not {degree!r}.")
    # DOLFINx would take a tag that marks nothing for an integral of zero.
    for tag in _tags(measure):
        if not anywhere(mesh.comm, len(_tagged(mesh, measure, tag))):
            raise SetupError(
                f"{name}({tag}) covers nothing. Make the measure with tags that have this value, as in "
                f"ufl.Measure('{name}', domain=mesh, subdomain_data=tags)."
            )
    return measure.reconstruct(domain=mesh.ufl_domain(), metadata={"quadrature_degree": degree} | measure.metadata())


def _tags(measure: ufl.Measure) -> tuple[Any, ...]:
    tags = measure.subdomain_id()
    return () if tags == "everywhere" else tags if isinstance(tags, tuple) else (tags,)


def _tagged(mesh: Mesh, measure: ufl.Measure, tag: Any) -> NDArray:
    """What a tag marks. A measure's data are MeshTags, or a list of (tag, entities)."""
    data = measure.subdomain_data()
    if data is None or isinstance(data, list):
        return np.asarray(dict(data or []).get(tag, []))
    dim = mesh.topology.dim
    if measure.integral_type() == "cell":
        return data.indices[(data.values == tag) & (data.dim == dim)]
    mesh.topology.create_connectivity(dim - 1, dim)
    facets = data.indices[(data.values == tag) & (data.dim == dim - 1)]
    return np.intersect1d(facets, exterior_facet_indices(mesh.topology))


def _owned_cells(mesh: Mesh, dx: ufl.Measure) -> NDArray[np.int32]:
    owned = np.arange(mesh.topology.index_map(mesh.topology.dim).size_local, dtype=np.int32)
    if not _tags(dx):
        return owned
    return owned[np.isin(owned, np.concatenate([_tagged(mesh, dx, tag) for tag in _tags(dx)]))]

"""The finite element space on a section: its curved mesh, its unknowns, its edges, and the ghost penalty."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ....arrays import Array
from ....errors import InputError
from ....parallel import Ranks
from ....physics.section import Section
from .element import lattice, monomials, shape_functions
from .mesh import Mesh
from .meshing import Curve, Spots, Triangulation, curves_of, triangulated

BENDS = 0.5 * 0.6 ** np.arange(8)
"""The radians by which a curve may turn along one edge. They are tried in turn, until the thinnest layer has room."""
LEAST_DETERMINANT = 0.3
"""Curving a triangle may shrink it anywhere to this share of its area."""
STRAIGHT = 1e-9
"""No node that is nearer than this to its curve needs to move."""
MOST_CURVES = 2000
"""The most lines between corners. Each needs triangles of its own."""
GHOST = 0.02
"""The ghost penalty's weight, relative to conduction. It only has to carry the field a little way into the void."""
TIE = 1e-7
"""The weight that ties unlike materials in the void to each other, so that one which is all gone still has a field."""
KEPT_SPACES = 6


def divisions_for(degree: int) -> int:
    """The parts into which each edge of a cut element is divided. The void is straight within one.

    The error of that goes with their square, and so falls to about 0.4 of itself from one degree to the next.
    """
    return round(2 * degree**2 / 3) + 1


@dataclass(frozen=True, eq=False)
class Space:
    """Continuous polynomials on a ``mesh``, which may jump only across a contact.

    ``dofs`` (elements, nodes) numbers the unknowns. An edge is 3 * element + its index. ``inner`` (count, 2) are the
    pairs of those that coincide, the earlier material's first, and ``contacts`` are some of those. ``outer`` are the
    edges on the outline but off the axis, and ``sides`` has their names.
    """

    mesh: Mesh
    material: Array
    dofs: Array
    inner: Array
    contacts: Array
    outer: Array
    sides: Array

    @property
    def size(self) -> int:
        return int(self.dofs.max()) + 1

    @cached_property
    def places(self) -> Array:
        """The place (size, 2) of each unknown."""
        places = np.empty((self.size, 2))
        places[self.dofs] = self.mesh.nodes
        return places

    @cached_property
    def fine_points(self) -> Array:
        """The points (elements, points, 2) of the lattice on which the void cuts each element."""
        degree = self.mesh.degree
        return shape_functions(lattice(divisions_for(degree)).points, degree)[0] @ self.mesh.nodes

    @cached_property
    def ghost_penalty(self) -> tuple[Array, Array]:
        """For the two elements on each inner edge, their unknowns and the matrix of the penalty (Burman, 2010).

        Within one material, it penalises what the nodal values have beyond one polynomial on both elements.
        """
        pairs = self.inner // 3
        nodes = self.mesh.nodes[pairs].reshape(len(pairs), -1, 2)
        centred = nodes - nodes.mean(1, keepdims=True)
        whitened, _ = np.linalg.qr(centred)
        polynomials, _ = np.linalg.qr(monomials(whitened, self.mesh.degree))
        count = nodes.shape[1]
        is_alike = np.equal(*self.material[pairs].T)[:, None, None]
        matrices = np.where(is_alike, GHOST, 0) * (np.eye(count) - polynomials @ polynomials.mT)
        matrices += TIE * (np.eye(count) - 1 / count)
        return self.dofs[pairs].reshape(len(pairs), -1), matrices * self.mesh.radii(nodes).mean(1)[:, None, None]


class Meshes:
    """A section's spaces, made on one rank for all. The latest are kept."""

    def __init__(self, section: Section, ranks: Ranks) -> None:
        self._section = section
        self._ranks = ranks
        self._spaces: dict[tuple[Spots, int], Space] = {}
        self._latest: tuple[Spots, Triangulation] | None = None

    def space(self, spots: Spots, degree: int, has_contact: Array) -> Space:
        """The space of one degree. ``has_contact`` says which materials have a contact with those after them."""

        def made() -> Space:
            return _space(self._section, self._triangulation(spots), degree, has_contact)

        key = spots, degree
        self._spaces[key] = self._spaces.pop(key) if key in self._spaces else self._ranks.on_root(made)
        if len(self._spaces) > KEPT_SPACES:
            del self._spaces[next(iter(self._spaces))]
        return self._spaces[key]

    @cached_property
    def _curves(self) -> list[Curve]:
        curves = curves_of(self._section)
        if len(curves) > MOST_CURVES:
            raise InputError(
                f"the body and its materials have about {len(curves):,} corners; the limit is {MOST_CURVES:,}. "
                "Smooth the outline, or leave out its finest detail"
            )
        return curves

    def _triangulation(self, spots: Spots) -> Triangulation:
        if self._latest is not None and self._latest[0] == spots:
            return self._latest[1]
        for bend in BENDS:
            found = triangulated(self._section, self._curves, spots, bend)
            if found is not None and _is_valid(_curved(found, 2)):
                self._latest = spots, found
                return found
        raise InputError(
            "the body cannot be meshed: a curved layer or region is too thin, or two curved lines nearly touch. "
            "Describe a very thin layer as a contact"
        )


def _is_valid(mesh: Mesh) -> bool:
    straight = Mesh(_straight(mesh.corners, mesh.degree))
    return bool((mesh.whole.weights > LEAST_DETERMINANT * straight.whole.weights).all())


def _straight(corners: Array, degree: int) -> Array:
    return shape_functions(lattice(degree).points, 1)[0][:, lattice(1).edges[:, 0]] @ corners


def _edges(triangles: Array) -> tuple[Array, Array]:
    """The pairs of edges that coincide, the lower first; and the edges that are alone."""
    ends = np.sort(np.stack([triangles, np.roll(triangles, -1, axis=1)], -1).reshape(-1, 2))
    order = np.lexsort(ends.T)
    is_pair = (np.diff(ends[order], axis=0) == 0).all(1)
    inner = np.sort(np.c_[order[:-1], order[1:]][is_pair])
    return inner, np.setdiff1d(order, inner)


def nodes_on(edges: Array, degree: int) -> Array:
    """The nodes (..., degree + 1) along some edges, as indices into the flat (elements, nodes)."""
    element = lattice(degree)
    return (edges // 3 * len(element.points))[..., None] + element.edges[edges % 3]


def _numbered(elements: int, joined: Array, degree: int) -> Array:
    """Numbers (elements, nodes) for the nodes, which are the same along the ``joined`` pairs of edges."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    first, second = nodes_on(joined[:, 0], degree).ravel(), nodes_on(joined[:, 1], degree)[:, ::-1].ravel()
    count = elements * len(lattice(degree).points)
    _, numbers = connected_components(coo_array((np.ones(len(first)), (first, second)), shape=(count, count)))
    return numbers.reshape(elements, -1)


def sparse(rows: Array, columns: Array, values: Array, shape: tuple[int, int]) -> Any:
    """The sparse matrix that is the sum of ``values`` at their rows and columns. The three broadcast."""
    from scipy.sparse import csr_array

    rows, columns, values = (each.ravel() for each in np.broadcast_arrays(rows, columns, values))
    return csr_array((values, (rows, columns)), shape=shape)


def assembled(rows: Array, blocks: Array, size: int) -> Any:
    """The sparse matrix that is the sum of square ``blocks`` (count, n, n) on the unknowns ``rows`` (count, n)."""
    return sparse(rows[:, :, None], rows[:, None], blocks, (size, size))


def _curved(triangulation: Triangulation, degree: int) -> Mesh:
    """The mesh whose nodes lie on the curves. The others follow them by Laplace's equation."""
    from scipy.sparse.linalg import spsolve

    triangles = triangulation.triangles
    straight = Mesh(_straight(triangulation.points[triangles], degree))
    numbers = _numbered(len(triangles), _edges(triangles)[0], degree)
    shifts = np.full((numbers.max() + 1, 2), np.nan)
    for edge, ends in enumerate(zip(triangles.ravel(), np.roll(triangles, -1, axis=1).ravel(), strict=True)):
        if fitted := triangulation.fitted.get(ends):
            curve, start, end = fitted
            nodes = nodes_on(np.array(edge), degree)
            on_curve = curve.at(np.linspace(start, end, degree + 1))
            shifts[numbers.flat[nodes]] = on_curve - straight.nodes.reshape(-1, 2)[nodes]
    if np.nanmax(abs(shifts)) < STRAIGHT:
        return straight

    is_free = np.isnan(shifts[:, 0])
    gradients, weights = straight.whole.basis[:, 1:], straight.whole.weights
    blocks = np.einsum("eaqi,eaqj->eij", gradients * weights[:, None, :, None], gradients, optimize=True)
    laplacian = assembled(numbers, blocks, len(shifts))[is_free]
    shifts[is_free] = spsolve(laplacian[:, is_free].tocsc(), -laplacian[:, ~is_free] @ shifts[~is_free])
    return Mesh(straight.nodes + shifts[numbers])


def _space(section: Section, triangulation: Triangulation, degree: int, has_contact: Array) -> Space:
    """The space, with its elements in the order of their materials."""
    order = triangulation.material.argsort(stable=True)
    material, nodes = triangulation.material[order], _curved(triangulation, degree).nodes[order]
    inner, outer = _edges(triangulation.triangles[order])
    earlier, later = material[inner.T // 3]
    is_contact = (earlier != later) & has_contact[earlier]

    on_outline = section.edges.nearest(nodes.reshape(-1, 2)[nodes_on(outer, degree)[:, 1]]).edge
    is_side = ~section.on_axis[on_outline]
    return Space(
        mesh=Mesh(nodes, section.axis),
        material=material,
        dofs=_numbered(len(nodes), inner[~is_contact], degree),
        inner=inner,
        contacts=inner[is_contact],
        outer=outer[is_side],
        sides=section.names[on_outline][is_side],
    )

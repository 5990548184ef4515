"""Finite-strain elasticity of a solid that swells.

Two dimensions are plane strain, but a particle may be in plane stress: held along z, it would have
many times the mean stress of a sphere.
"""

from dataclasses import dataclass, replace

import ufl
from ssb_dolfinx.forms.element import Q1, AxisBySide, BySide, Expr, Forms, Nodal, term

VOIGT = ((0, 0), (1, 1), (2, 2), (0, 1), (1, 2), (0, 2))


@dataclass(frozen=True)
class Solid:
    """Lamé's constants, and the stretch s of free swelling: Fc = s 1.

    A crystal swells by that across its c axis n, and by `axial` along it.
    """

    lame: Expr
    shear: Expr
    stretch: Expr
    plane_stress: Expr = 0
    """1 where nothing holds it along z."""
    axial: Expr = None
    axis: Expr = None

    @property
    def thinning(self) -> Expr:
        """−Ezz / (Exx + Eyy) in plane stress, λ / (λ + 2G)."""
        return self.lame / (self.lame + 2 * self.shear)

    @property
    def shrinkage(self) -> Expr:
        """Fc⁻²."""
        across = 1 / (self.stretch * self.stretch)
        if self.axial is None:
            return across
        along = 1 / (self.axial * self.axial)
        return across * ufl.Identity(3) + (along - across) * ufl.outer(self.axis, self.axis)


@dataclass(slots=True)
class Elastic:
    lame: BySide
    shear: BySide
    plane_stress: BySide
    stretch: Nodal


@dataclass(slots=True)
class Lattice:
    axial: Nodal
    axis: AxisBySide


@dataclass(frozen=True)
class Swelling:
    """The same in all directions."""

    def solid(self, cell: Q1, side: int = 0) -> Solid:
        given = cell.given(Elastic)
        is_free = given.plane_stress[side] if cell.dim == 2 else 0
        return Solid(
            given.lame[side], given.shear[side], cell.field(given.stretch, side)[0], is_free
        )

    def potentials(self, solid: Solid, P: Expr, F: Expr) -> list[Expr]:
        """∂ψ/∂s = −P : F / s. Times ds/dc, it is the part μm of the chemical potential."""
        return [-ufl.inner(P, F) / solid.stretch]


@dataclass(frozen=True)
class LatticeSwelling(Swelling):
    """Fc = a (1 − n n) + c n n."""

    def solid(self, cell: Q1, side: int = 0) -> Solid:
        given = cell.given(Lattice)
        along = cell.field(given.axial, side)[0]
        return replace(super().solid(cell, side), axial=along, axis=given.axis[side, :])

    def potentials(self, solid: Solid, P: Expr, F: Expr) -> list[Expr]:
        """∂ψ/∂a = −(P : F − Pn · Fn) / a and ∂ψ/∂c = −Pn · Fn / c."""
        along = ufl.dot(P * solid.axis, F * solid.axis)
        return [(along - ufl.inner(P, F)) / solid.stretch, -along / solid.axial]


def lame_constants(young: Expr, poisson: Expr) -> tuple[Expr, Expr]:
    """λ and G."""
    shear = young / (2 * (1 + poisson))
    return 2 * shear * poisson / (1 - 2 * poisson), shear


def confinement(young: Expr, poisson: Expr, plane_stress: Expr) -> Expr:
    """∂²ψ/∂s² of a swelling that its own surroundings hold: 2E / (1 − ν); E in a plate."""
    return young * (plane_stress + (1 - plane_stress) * 2 / (1 - poisson))


def lattice_confinement(poisson: Expr) -> list[list[Expr]]:
    """Its shares, as a matrix in the stretches a and c, of a swelling that varies across c."""
    own, mutual = 1 / (2 + 2 * poisson), poisson / (2 + 2 * poisson)
    return [[own, mutual], [mutual, own]]


def deformation_gradient(displacement_gradient: Expr) -> Expr:
    """F = 1 + Grad u, 3 × 3 in any dimension."""
    dim = displacement_gradient.ufl_shape[0]
    rows = [
        [displacement_gradient[i, j] if max(i, j) < dim else 0 for j in range(3)] for i in range(3)
    ]
    return ufl.Identity(3) + ufl.as_matrix(rows)


def deformation(solid: Solid, displacement_gradient: Expr) -> Expr:
    """F, with the third column at which ψ is least where the solid is in plane stress.

    It is the fibres along Fc⁻² e_z that then end up along z. In a crystal those are tilted.
    """
    F = deformation_gradient(displacement_gradient)
    if displacement_gradient.ufl_shape[0] == 3:
        return F
    plane, shrinkage = in_plane(F, 2), solid.shrinkage * ufl.Identity(3)
    along = shrinkage[2, 2]
    tilt = ufl.as_vector([shrinkage[0, 2], shrinkage[1, 2]]) / along
    metric = in_plane(shrinkage, 2) - along * ufl.outer(tilt, tilt)
    squared = 1 - solid.thinning * (ufl.inner(metric, plane.T * plane) - 2)
    thickness = 1 + solid.plane_stress * (ufl.sqrt(abs(squared) / along) - 1)
    lean = (0, 0) if solid.axial is None else -solid.plane_stress * (plane * tilt)
    return ufl.as_matrix([[F[i, 0], F[i, 1], each] for i, each in enumerate([*lean, thickness])])


def hooke(solid: Solid, strain: Expr) -> Expr:
    """λ tr ε 1 + 2G ε. A strain in the plane stands for all of it."""
    dim = strain.ufl_shape[0]
    lame = solid.lame * (1 - solid.plane_stress * solid.thinning) if dim == 2 else solid.lame
    return lame * ufl.tr(strain) * ufl.Identity(dim) + 2 * solid.shear * strain


def elastic_strain(solid: Solid, F: Expr) -> Expr:
    """Fc⁻¹ Ee Fc, which has the invariants of Ee = (FeᵀFe − 1) / 2."""
    return (solid.shrinkage * (F.T * F) - ufl.Identity(3)) / 2


def piola_stress(solid: Solid, F: Expr) -> Expr:
    """St Venant–Kirchhoff: P = Fe (λ tr Ee 1 + 2G Ee) Fc⁻¹, with Fe = F Fc⁻¹."""
    return F * (hooke(solid, elastic_strain(solid, F)) * solid.shrinkage)


@dataclass(frozen=True)
class Response:
    """The change of P with the displacement's gradient, as in the undeformed solid."""

    def __call__(self, solid: Solid, F: Expr, change: Expr) -> Expr:
        return hooke(solid, ufl.sym(change))


@dataclass(frozen=True)
class TurnedResponse(Response):
    """That at F, but for the part that turns the present stress: a rigid rotation gives none."""

    def __call__(self, solid: Solid, F: Expr, change: Expr) -> Expr:
        dim, shrinkage = change.ufl_shape[0], solid.shrinkage
        plane = in_plane(F, dim)
        if solid.axial is not None:
            shrinkage = in_plane(shrinkage, dim)
        return plane * (hooke(solid, shrinkage * ufl.sym(plane.T * change)) * shrinkage)


def strain_energy(solid: Solid, F: Expr) -> Expr:
    """ψ = ½ Ee : (λ tr Ee 1 + 2G Ee), whose derivative by F is P."""
    strain = elastic_strain(solid, F)
    return ufl.inner(hooke(solid, strain), strain.T) / 2


def in_plane(tensor: Expr, dim: int) -> Expr:
    return ufl.as_matrix([[tensor[i, j] for j in range(dim)] for i in range(dim)])


def stress_state(P: Expr, F: Expr, J: Expr, dim: int) -> list[Expr]:
    """σ (Voigt), J and C⁻¹."""
    cauchy, metric = P * F.T / J, ufl.inv(in_plane(F.T * F, dim))
    return [
        *(cauchy[pair] for pair in VOIGT),
        J,
        *(metric[i, j] for i in range(dim) for j in range(dim)),
    ]


@term
def elasticity(dim: int, swelling: Swelling) -> Forms:
    """∫ P : Grad v. Its `state` has the means of `stress_state`, ψ and the `potentials`."""
    cell = Q1(dim, dim)
    (_, grad_u), (_, grad_v) = cell.vector_field(cell.unknown), cell.vector_field(cell.test())
    solid = swelling.solid(cell)
    F = deformation(solid, grad_u)
    P = piola_stress(solid, F)
    state = stress_state(P, F, ufl.det(F), dim)
    state += [strain_energy(solid, F), *swelling.potentials(solid, P, F)]
    return cell.equation(ufl.inner(in_plane(P, dim), grad_v), state=cell.means(state))

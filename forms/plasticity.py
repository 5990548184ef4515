"""Finite-strain J2 plasticity with hardening, and power-law creep: F = Fe Fp, with det Fp = 1.

The state is Cp = FpᵀFp, and the elastic energy ψ = ½ κ (J − 1)² + G |dev Ee|², with Hencky's Ee.
A time step is the radial return, with the exponential map of Weber and Anand, CMAME 79 (1990)
173–202. J is its mean over the piece, after Nagtegaal, Parks and Rice, CMAME 4 (1974) 153–177:
held at every point, it would lock a Q1 cell that yields.

The return is implicit, and so is solved by NumPy between the forms `trial` and `residual`.
"""

from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np
import ufl
from ssb_dolfinx.forms.bond import BondLaw
from ssb_dolfinx.forms.elasticity import VOIGT, deformation_gradient, in_plane, stress_state
from ssb_dolfinx.forms.element import (
    LATER,
    Q1,
    AtPoints,
    Expr,
    Forms,
    LikeUnknown,
    Scalar,
    Tensor,
    VectorAtPoints,
    term,
)

from ssb_dolfinx.arrays import Floats

_TINY_STRAIN = 1e-14
"""Keeps 0/0 out of the direction of flow."""
_LONGEST_FLOW = 0.5
"""In one step. A sliver can be strained by any amount, and `advanced_metric` has a pole at one."""
_MOST_ITERATIONS, _SETTLED = 50, 1e-7

SymmetricAtPoints = Annotated[Any, lambda cell: cell.pointwise(2 * cell.dim)]
"""The first of `VOIGT`: plane strain has four."""


@dataclass(frozen=True)
class Viscoplastic:
    """Each is a column, with a row a piece. Stresses and strains are von Mises's equivalents."""

    stiffness: Floats
    """3G."""
    strength: Floats
    hardening: Floats
    creep_rate: Floats
    creep_stress: Floats
    creep_exponent: Floats


@dataclass(frozen=True)
class Return:
    """The end of a time step, at each point."""

    stress: Floats
    slope: Floats
    """Its derivative by the trial stress."""
    plastic: Floats
    creep: Floats
    """The strains that the step adds."""


def relaxed(target: Floats, drag: Floats, scale: Floats, power: Floats) -> tuple[Floats, Floats]:
    """The σ for which σ + drag (σ / scale)ⁿ = target, and its derivative by the target."""
    if not drag.any():
        return target, np.ones_like(target)
    with np.errstate(divide="ignore"):
        by_creep = scale * (target / drag) ** (1 / power)
    # In units of the σ that either term would allow alone, no power overflows. Newton's method
    # comes down from there without overshoot.
    most = np.minimum(target, by_creep)
    linear, steep, share = most / target, (most / by_creep) ** power, np.ones_like(target)
    for _ in range(_MOST_ITERATIONS):
        viscous = steep * share ** (power - 1)
        step = ((linear + viscous) * share - 1) / (linear + power * viscous)
        share -= step
        if not step.max() > _SETTLED:
            break
    return most * share, linear / (linear + power * viscous)


def radial_return(law: Viscoplastic, trial: Floats, plastic: Floats, duration: float) -> Return:
    """σ + 3G (Δεp + Δεc) = trial, with σ ≤ σy + H (εp + Δεp) and Δεc = Δt ε̇₀ (σ / σ₀)ⁿ."""
    drag = law.stiffness * duration * law.creep_rate
    stress, slope = relaxed(trial, drag, law.creep_stress, law.creep_exponent)
    strength = law.strength + law.hardening * plastic
    yields, creep = stress > strength, trial - stress
    if yields.any():
        kept = law.hardening / (law.hardening + law.stiffness)
        target = trial - (1 - kept) * np.maximum(trial - strength, 0)
        on_surface, along = relaxed(target, kept * drag, law.creep_stress, law.creep_exponent)
        stress, slope = np.where(yields, on_surface, stress), np.where(yields, kept * along, slope)
        if drag.any():
            creep = np.where(
                yields, drag * (stress / law.creep_stress) ** law.creep_exponent, creep
            )
    beyond = np.maximum(trial - stress - creep, 0) * yields
    return Return(stress, slope, beyond / law.stiffness, creep / law.stiffness)


def symmetric(components: Expr) -> Expr:
    given = dict(zip(VOIGT, components, strict=False))
    return ufl.as_matrix(
        [[given.get((min(i, j), max(i, j)), 0) for j in range(3)] for i in range(3)]
    )


def elastic_distortion(F: Expr, Cp: Expr) -> tuple[Expr, Expr]:
    """A tensor that has the eigenvalues of dev Ee, and the derivative of ½ |dev Ee|² by F.

    Ee = ½ ln Ce is taken as (Ce − 1)(Ce + 1)⁻¹, which is within 0.1 % for 5 % of elastic strain
    and one step's plastic strain, and needs no eigenvectors.
    """
    inverse = ufl.inv(F.T * F + Cp)
    pulled = Cp * inverse
    distortion = -2 * ufl.dev(pulled)
    return distortion, F * (4 * (inverse * (distortion * pulled)))


def advanced_metric(Cp: Expr, increment: Expr) -> Expr:
    """exp(2 Δε) Cp, by the inverse of the approximation above, and with its volume kept."""
    one = ufl.Identity(3)
    moved = ufl.inv(one - increment) * ((one + increment) * Cp)
    return moved / ufl.det(moved) ** (1 / 3)


@dataclass(slots=True)
class Inelastic:
    shear: Scalar
    bulk: Scalar
    plastic_metric: SymmetricAtPoints = LATER
    """Cp − 1, at the start of the time step."""
    kept: AtPoints = LATER
    """The stress over the trial stress."""
    volume_ratio: Scalar = LATER
    """The mean of J."""
    # Only for the tangent.
    slope: AtPoints = LATER
    dilatation: LikeUnknown = LATER
    """The form of that name: the derivative of the mean of J."""


@dataclass(slots=True)
class Relaxed:
    stress: Tensor = LATER
    """The part of {P} that is from sides which yield or creep."""
    slack: VectorAtPoints = 0.0


@dataclass(frozen=True)
class InelasticSides(BondLaw):
    """Such a side gives the mean stress of its piece, and has no part in {σ(v)N}.

    With no stiffness along its plastic strain, it could not keep that term stable.
    """

    def carried(self, cell: Q1) -> Expr:
        return cell.given(Relaxed).stress * cell.normal

    def slack(self, cell: Q1) -> Expr:
        return cell.given(Relaxed).slack


def flow_forms(
    cell: Q1,
    P: Expr,
    distortion: Expr,
    kirchhoff: Expr,
    *,
    inverse: Expr,
    moduli: tuple[Expr, Expr],
    volume_ratio: Expr,
    guard: Expr | None = None,
    **more: ufl.Form,
) -> Forms:
    """∫ P : Grad v, with the mean `stress_state`. `trial` is J and the equivalent of dev Ee.

    The `stiffness` is the return's own, but leaves out terms of the order of the stress. So it is
    symmetric, and never indefinite. It takes the direction of flow from `kirchhoff`, F⁻¹ from
    `inverse`, and G and ∂²ψ/∂J² from `moduli`. A `guard` is ∂²ψ/∂J² of the point's own J.
    """
    given, test, dim, (shear, bulk) = cell.given(Inelastic), cell.test(), cell.dim, moduli
    (_, grad_u), (_, grad_v) = cell.vector_field(cell.unknown), cell.vector_field(test)
    F, Cp = deformation_gradient(grad_u), ufl.Identity(3) + symmetric(given.plastic_metric)
    equivalent = ufl.sqrt(abs(2 / 3 * ufl.tr(distortion * distortion)) + _TINY_STRAIN**2)

    rate = ufl.dev(ufl.sym((deformation_gradient(grad_v) - ufl.Identity(3)) * inverse))
    direction = kirchhoff / ufl.sqrt(ufl.inner(kirchhoff, kirchhoff) + _TINY_STRAIN**2)
    along, swelling = ufl.inner(direction, rate), ufl.dot(given.dilatation, test)
    pairs = VOIGT[: 2 * dim]
    strains = [*(rate[pair] for pair in pairs), along, swelling]
    slopes = [
        *((2 if i == j else 4) * shear * given.kept for i, j in pairs),
        2 * shear * (given.slope - given.kept),
        bulk,
    ]
    if guard is not None:
        strains.append(ufl.inner(in_plane(ufl.cofac(F), dim), grad_v))
        slopes.append(guard)
    flowed = ufl.min_value(1 - given.kept, _LONGEST_FLOW / equivalent)
    advanced = advanced_metric(Cp, flowed * distortion) - ufl.Identity(3)
    return cell.forms(
        trial=cell.samples([ufl.det(F), equivalent]),
        residual=cell.integral(ufl.inner(in_plane(P, dim), grad_v)),
        stiffness=cell.product(strains, [m * e for m, e in zip(slopes, strains, strict=True)]),
        dilatation=cell.integral(ufl.inner(in_plane(ufl.cofac(F), dim), grad_v)),
        stress=cell.means([P[i, j] for i in range(dim) for j in range(dim)]),
        state=cell.means(stress_state(P, F, volume_ratio, dim)),
        advanced=cell.samples([advanced[pair] for pair in pairs]),
        **more,
    )


@term
def plasticity(dim: int) -> Forms:
    """See `flow_forms`."""
    cell = Q1(dim, dim)
    given = cell.given(Inelastic)
    F = deformation_gradient(cell.vector_field(cell.unknown)[1])
    distortion, drive = elastic_distortion(F, ufl.Identity(3) + symmetric(given.plastic_metric))
    cofactor = ufl.cofac(F)
    P = given.bulk * (given.volume_ratio - 1) * cofactor + 2 * given.shear * given.kept * drive
    return flow_forms(
        cell,
        P,
        distortion,
        drive * F.T,
        inverse=cofactor.T,
        moduli=(given.shear, given.bulk),
        volume_ratio=given.volume_ratio,
    )

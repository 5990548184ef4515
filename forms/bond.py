"""The mechanical tie between two phases, by Nitsche's method, with a cohesive opening.

The jump ⟦u⟧ and the normal N go from the first side to the second. With the weighted mean traction
{PN} and the trial traction t = {PN} + γ⟦u⟧, the opening δ solves the cohesive law at each point,
and the weak form is  ∫ (t − γδ)·⟦v⟧ + (⟦u⟧ − δ)·{σ(v)N}.
"""

from dataclasses import dataclass
from functools import cache

import ufl
from ssb_dolfinx.forms.cohesion import (
    TINY_TRACTION,
    Cohesion,
    compliance,
    damaged,
    without_softening,
)
from ssb_dolfinx.forms.elasticity import Response, Swelling, deformation, in_plane, piola_stress
from ssb_dolfinx.forms.element import (
    LATER,
    Q1,
    BySide,
    Expr,
    Forms,
    Scalar,
    TensorAtPoints,
    VectorAtPoints,
    term,
)


@dataclass(slots=True)
class Modes:
    """Camacho and Ortiz's mixed mode: δ² = δn² + β² δt², T² = ⟨Tn⟩² + Tt² / β².

    Without `sliding`, shear neither drives the crack nor is released by it.
    """

    normal: VectorAtPoints
    """The direction in which it opens: N, but where the grid has bent the interface."""
    sliding: Scalar = 0.0
    shear_ratio: Scalar = 1.0

    def split(self, vector: Expr) -> tuple[Expr, Expr]:
        along = ufl.dot(vector, self.normal)
        return along, vector - along * self.normal

    def traction_of(self, jump: Expr) -> Expr:
        """The traction of a spring of unit stiffness in the effective opening."""
        along, across = self.split(jump)
        return along * self.normal + self.shear_ratio**2 * across

    def effective(self, traction: Expr) -> tuple[Expr, Expr]:
        """The effective traction T, and the opening that a compliance δ / T of one would give."""
        along, across = self.split(traction)
        pull, slip = ufl.max_value(along, 0), self.sliding / self.shear_ratio**2 * across
        size = ufl.sqrt(pull * pull + ufl.dot(slip, across) + TINY_TRACTION**2)
        return size, pull * self.normal + slip


@dataclass(slots=True)
class Averaging:
    share: BySide
    """Of each side's elastic traction in {PN}."""


@dataclass(slots=True)
class Softening:
    trial: VectorAtPoints = LATER
    change: TensorAtPoints = LATER
    """Of ∂δ/∂t, since the matrix was last brought up to date."""


@dataclass(frozen=True)
class BondLaw:
    """What a further law adds to a bond. Each part is a vector at the points."""

    def carried(self, cell: Q1) -> Expr:
        """To {PN}. The stiffness leaves out how it changes."""
        return ufl.zero(cell.dim)

    def slack(self, cell: Q1) -> Expr:
        """The jump at which the penalty is at rest."""
        return ufl.zero(cell.dim)

    def traction(self, cell: Q1, trial: Expr) -> Expr:
        """Beside the cohesive one, whose law takes the rest of the trial traction."""
        return ufl.zero(cell.dim)

    def linearised(self, cell: Q1, trial: Expr, at: Expr) -> Expr:
        """That traction near the trial traction `at`, as Newton's method is to see it."""
        return self.traction(cell, trial)

    def undeformed(self, cell: Q1, normal: Expr) -> Expr:
        """The normal N, given the direction in which the point opens."""
        return normal


@dataclass(slots=True)
class Turn:
    drawn: VectorAtPoints
    """The direction in which it opened at first."""
    offset: VectorAtPoints = 0.0


@dataclass(frozen=True)
class Turned(BondLaw):
    """The point opens along its present normal, from an offset that sliding has left."""

    def slack(self, cell: Q1) -> Expr:
        return cell.given(Turn).offset

    def undeformed(self, cell: Q1, normal: Expr) -> Expr:
        return cell.given(Turn).drawn


def opening(law: Cohesion, modes: Modes, trial: Expr) -> tuple[Expr, Expr]:
    """The vector δ for a trial traction, and its effective measure."""
    size, direction = modes.effective(trial)
    ratio = compliance(law, size)
    return ratio * direction, ratio * size


def normal_cauchy_stress(traction: Expr, F: Expr, normal: Expr) -> Expr:
    """n·σn from the nominal traction PN, by Nanson's formula n da = cof F N dA."""
    area = ufl.cofac(in_plane(F, normal.ufl_shape[0])) * normal
    return ufl.dot(traction, area) / ufl.dot(area, area)


@term
def bond(dim: int, swelling: Swelling, response: Response, laws: tuple[BondLaw, ...]) -> Forms:
    """Its `stiffness` is that of a closed interface, with the `response` for that of P.

    So it is symmetric, and hardly changes. An opening takes Bᵀ D B off it, where B is the linear
    part of the trial traction, and D = ∂δ/∂t: that is the form `softening`.

    The `samples` are the normal and the effective opening, and of the traction that the interface
    passes on, the effective cohesive part and n·σn. The trial traction and the slip follow.
    """
    cell = Q1(dim, 2 * dim, surface=True)
    unknown, test, sides, none = cell.unknown, cell.test(), range(2), ufl.zero(dim)
    solids = [swelling.solid(cell, side) for side in sides]
    law, modes = damaged(cell.given(Cohesion)), cell.given(Modes)
    share, penalty = cell.given(Averaging).share, law.penalty

    # UFL walks every copy of an expression.
    field = cache(cell.vector_field)

    @cache
    def jump(u: Expr) -> Expr:
        return field(u, 1)[0] - field(u, 0)[0]

    def mean_traction(stresses: list[Expr]) -> Expr:
        return share[0] * (stresses[0] * cell.normal) + share[1] * (stresses[1] * cell.normal)

    F = [deformation(solids[i], field(unknown, i)[1]) for i in sides]
    mean = mean_traction([in_plane(piola_stress(solids[i], F[i]), dim) for i in sides])
    mean += sum((each.carried(cell) for each in laws), none)
    gap = jump(unknown) - sum((each.slack(cell) for each in laws), none)
    trial = mean + penalty * modes.traction_of(gap)
    beside = sum((each.traction(cell, trial) for each in laws), none)
    vector, separation = opening(law, modes, trial - beside)
    misfit = gap - vector
    passed = mean + penalty * modes.traction_of(misfit)
    linear = mean_traction([response(solids[i], F[i], field(test, i)[1]) for i in sides])
    # This is misfit·linear, since a response is self-adjoint, and is cheaper.
    by_misfit = (response(solids[i], F[i], ufl.outer(misfit, cell.normal)) for i in sides)
    work = sum(share[i] * ufl.inner(each, field(test, i)[1]) for i, each in enumerate(by_misfit))
    normal = modes.normal
    for each in laws:
        normal = each.undeformed(cell, normal)
    samples = [
        modes.split(vector)[0],
        separation,
        modes.effective(passed - beside)[0],
        normal_cauchy_stress(passed, F[0], normal),
        *trial,
        *modes.split(vector)[1],
    ]
    B = linear + penalty * modes.traction_of(jump(test))
    return cell.forms(
        residual=cell.integral(ufl.dot(passed, jump(test)) + work),
        stiffness=cell.product([*jump(test), *linear], [*B, *jump(test)]),
        softening=cell.product([*B], -cell.given(Softening).change * B),
        samples=cell.samples(samples),
    )


@term
def opening_slopes(dim: int, laws: tuple[BondLaw, ...]) -> Forms:
    """∂δ/∂t at each point: of the law, and of the convex one that holds the present traction."""
    cell = Q1(dim, surface=True)
    law, modes, at = damaged(cell.given(Cohesion)), cell.given(Modes), cell.given(Softening).trial

    def cohesive(trial: Expr) -> Expr:
        return trial - sum((each.linearised(cell, trial, at) for each in laws), ufl.zero(dim))

    held = without_softening(law, opening(law, modes, cohesive(at))[1])
    trial = ufl.variable(at)
    slopes = [ufl.diff(opening(each, modes, cohesive(trial))[0], trial) for each in (law, held)]
    pairs = [(i, j) for i in range(dim) for j in range(dim)]
    return cell.forms(slopes=cell.samples([ufl.sym(each)[p] for each in slopes for p in pairs]))

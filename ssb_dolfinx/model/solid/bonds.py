"""Fracture by `cutfem`: each phase has its own displacement, tied to the next on the interface."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property, partial

import numpy as np

from ssb_dolfinx.arrays import Floats, Gathered, Ints, Mask
from ssb_dolfinx.case.sections.interfaces import Joint
from ssb_dolfinx.fem.kernel import Kernel
from ssb_dolfinx.fem.smoothing import Smoother
from ssb_dolfinx.fem.system import Block, System
from ssb_dolfinx.forms.bond import Averaging, BondLaw, Modes, bond, opening_slopes
from ssb_dolfinx.forms.cohesion import Cohesion
from ssb_dolfinx.forms.elasticity import Response, TurnedResponse
from ssb_dolfinx.linalg.low_rank import MOST_COLUMNS, LowRank
from ssb_dolfinx.model.batches import Batch
from ssb_dolfinx.model.component import Lapse
from ssb_dolfinx.model.exchange import Faces, may_crack
from ssb_dolfinx.model.solid.cracks import Cracks, Stiffness
from ssb_dolfinx.model.solid.elasticity import Elasticity
from ssb_dolfinx.model.solid.neighbours import around, between_the_same, facing
from ssb_dolfinx.model.solid.open_points import OpenPoints
from ssb_dolfinx.model.solid.supports import Displacements

SPIKE = 1.3
"""A patch that passes on this multiple of its strength opens, whatever its neighbours carry.

On an intact sphere of five cells a radius, the grid alone raises a patch by up to 27 % over
the mean around it.
"""
STEADYING = 1e-5
"""The share of γ that a crack which slides keeps in the convex tangent, and nowhere else.

A loose grain that is squeezed tips over, and that tangent has to be positive all the same.
"""


@dataclass
class Bonded:
    """Some patches, the inputs of their bond, and the laws that other components have added."""

    batch: Batch
    sides: Ints
    cohesion: Cohesion
    modes: Modes
    averaging: Averaging
    added: dict[BondLaw, object] = field(default_factory=dict)
    """Each with its record of inputs."""

    @property
    def inputs(self) -> tuple[object, ...]:
        return self.cohesion, self.modes, self.averaging, *self.added.values()


@dataclass(frozen=True)
class Samples:
    """Those of `bond`, by patch and point."""

    opening: Floats
    separation: Floats
    load: Floats
    normal_stress: Floats
    trial: Floats
    slip: Floats


class Bonds(Cracks):
    """Patches that have an interface law may open; all others stay bonded."""

    def __init__(self, pieces: Batch, layout: Displacements, elasticity: Elasticity) -> None:
        domain, space = pieces.domain, pieces.space
        every, is_face = pieces.between(domain.patches), may_crack(domain)
        faces = domain.patches[is_face]
        super().__init__(every[is_face], faces.key, faces.rule.weights.shape[1])
        self._layout, self._elasticity = layout, elasticity
        self._values, self._assembled = np.zeros((2, layout.unknowns.size))

        share, penalty = space.nitsche_weights(domain.patches, elasticity.constrained_modulus)
        sliding = every.of(Joint, lambda law, _: law.sliding)
        ratio = every.of(Joint, lambda law, _: law.shear_ratio if law.sliding else 1, otherwise=1)
        penalty /= np.minimum(ratio, 1) ** 2
        self.law.penalty = np.maximum(penalty[is_face], 2 * self.law.softening)
        self.smoother = between_the_same(space, faces)
        modes = Modes(facing(domain, is_face, self.smoother), sliding[is_face], ratio[is_face])
        self.breakable = Bonded(
            self.sites, faces.pieces, self.law, modes, Averaging(share[is_face])
        )
        rest = domain.patches[~is_face]
        inputs = Cohesion(penalty[~is_face]), Modes(rest.normals), Averaging(share[~is_face])
        self.permanent = Bonded(every[~is_face], rest.pieces, *inputs)

        self._weights = faces.rule.weights / faces.area[:, None]
        self._is_sliver = space.is_sliver(faces.area)
        nodes = layout.dofs[faces.pieces, :: space.dim]
        if domain.grains:  # At a junction, a crack goes on along any face of either side.
            self._around = partial(around, layout.unknowns, np.hstack([nodes[:, 0], nodes[:, 1]]))
        else:
            self._around = partial(around, layout.unknowns, nodes[:, 0].copy())
            self.smoother = Smoother(space, layout.unknowns, nodes[:, 0], faces.rule)
        self._slides = domain.total(sliding) > 0

    def blocks(self) -> Iterable[Block]:
        groups, dofs = (self.breakable, self.permanent), self._layout.dofs
        blocks = [
            Block(self._kernel_of(each), dofs[each.sides].reshape(-1, 2 * dofs.shape[1]))
            for each in groups
        ]
        self._kernel, faces, dim = blocks[0].kernel, self.breakable, self.sites.space.dim
        self._points = OpenPoints(
            blocks[0],
            faces.modes.normal,
            self.law.penalty,
            partial(self._kernel_of, faces, as_assembled=True),
            partial(Kernel, opening_slopes(dim, tuple(faces.added)), faces.batch, *faces.inputs),
        )
        # In 3D a crack has so many points that a new factorisation is the cheaper. So it is where
        # a further law changes the tangent, and no factorisation lasts.
        if self.may_crack and dim == 2 and not self._slides and not faces.added:
            vectors = partial(self._points.vectors, ~self._layout.fixed)
            self.low_rank = LowRank(self._layout.unknowns, self._weights.size, vectors)
        return blocks

    def rewind(self, lapse: Lapse) -> None:
        super().rewind(lapse)
        self.release(self._around(self.law.largest_opening.any(axis=1)))

    def hold(self) -> None:
        super().hold()
        self.forget()

    def moved(self, values: Floats) -> None:
        self._values = values
        self.forget()

    def forget(self) -> None:
        """An input of the bond has changed."""
        for name in ("samples", "_slopes"):
            vars(self).pop(name, None)

    def release(self, patches: Mask) -> None:
        """Leave these, and no others, to the cohesive law."""
        self.law.released = patches
        self.forget()

    def follow(self, is_settled: bool) -> bool:
        """The law alone decides around an open patch; elsewhere a crack has to be born first.

        On an intact interface the traction oscillates from point to point, which is the grid's
        doing and would open points early. So a crack is born where its mean around a patch reaches
        the strength, and only at an iterate that has settled, since the others may overshoot.
        No rule may look at {PN} around an open patch: behind a front a bonded patch is held by
        γ⟦u⟧, and {PN} stays low however hard it is pulled.
        """
        if not self.may_crack:
            return False
        samples, released = self.samples, self.law.released
        load = samples.load / self.law.strength[:, None]
        is_due = self._around(samples.separation.any(axis=1))
        if not is_settled:  # A running front may cross more than one patch in an iteration.
            is_due = self._around(is_due)
        else:
            nearby = self.smoother.smoothed(self.smoother.smoothed(load))
            is_born = (self.mean(nearby) >= 1) | (self.mean(load) >= SPIKE)
            is_due |= is_born & ~self._is_sliver
        is_new = is_due & ~released
        if has_advanced := bool((load[is_new] > 1).any()):
            self.release(released | is_due)
        elif is_new.any():  # Below its strength, a point does the same either way.
            self.law.released = released | is_due
        return has_advanced

    def weights(self) -> list[Floats]:
        """None, from the time that too many points are open."""
        weights = self._points.weights(self._slopes) if self.low_rank else []
        if weights and self.sites.domain.total(weights[0] > 0) > MOST_COLUMNS:
            self.low_rank, weights = None, []
        return weights

    def linearise(self) -> None:
        self._assembled[:] = self._values
        self._points.forget()

    def soften(self, system: System, stiffness: Stiffness) -> bool:
        if stiffness is Stiffness.BONDED or not self.sites.case.physics.fracture:
            return self._points.take_off(system, 0.0)
        if stiffness is Stiffness.CONVEX:
            left = STEADYING * self.steadying * self._slides
            return self._points.take_off(system, (1 - left) * self._slopes[1])
        return self._points.take_off(system, self._slopes[0])

    def nodal_displacements(self, values: Floats) -> Floats:
        return values[self._layout.dofs]

    def separation(self) -> Floats:
        return self.samples.separation

    def faces(self, stress: Floats) -> Faces:
        largest, traction = self.largest_opening(), self.mean(self.samples.normal_stress)
        return Faces(self.samples.opening, largest, self.dissipated(largest), traction, traction)

    def mean(self, values: Floats) -> Floats:
        """Over each patch."""
        return np.einsum("pq,pq->p", self._weights, values)

    @cached_property
    def samples(self) -> Samples:
        dim = self.sites.space.dim
        values = self._kernel.values("samples").reshape(*self._weights.shape, 4 + 2 * dim)
        opening, separation, *forces = np.moveaxis(values[..., :4], -1, 0)
        # A closed point has the opening of the traction that keeps 0/0 out of the law.
        separation = np.where(separation > 1e-18, separation, 0.0)
        return Samples(opening, separation, *forces, *np.split(values[..., 4:], 2, axis=2))

    @cached_property
    def _slopes(self) -> Floats:
        return self._points.slopes(self.samples.trial)

    def _kernel_of(self, bonded: Bonded, *more: object, as_assembled: bool = False) -> Kernel:
        # What slides may come loose and turn. Hooke's law would take that for a strain, and its
        # forces would turn the piece further, for ever.
        response = TurnedResponse() if self._slides and bonded is self.breakable else Response()
        term = bond(self.sites.space.dim, self._elasticity.law, response, tuple(bonded.added))
        solids = self._elasticity.inputs(bonded.sides, as_assembled=as_assembled)
        kernel = Kernel(term, bonded.batch, *solids, *bonded.inputs, *more)
        if as_assembled:
            kernel.unknown.values = Gathered(self._assembled, self._layout.dofs[bonded.sides])
        return kernel

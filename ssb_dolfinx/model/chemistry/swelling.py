"""What lithium does to the solid, and the part μm that stress has in its chemical potential."""

from collections.abc import Callable, Iterable
from functools import cached_property

import numpy as np

from ssb_dolfinx.arrays import Floats
from ssb_dolfinx.case.sections.materials import Particle
from ssb_dolfinx.fem.recovery import Recovery
from ssb_dolfinx.fem.sampling import LEAST_REACH, Spans
from ssb_dolfinx.fem.space import SMALL_CUT
from ssb_dolfinx.forms.elasticity import confinement, lattice_confinement
from ssb_dolfinx.model import materials
from ssb_dolfinx.model.batches import Batch
from ssb_dolfinx.model.chemistry.diffusion import Diffusion
from ssb_dolfinx.model.chemistry.mobility import Mobility
from ssb_dolfinx.model.chemistry.scalars import Scalars
from ssb_dolfinx.model.chemistry.surfaces import ALL, Rows, Surfaces
from ssb_dolfinx.model.component import ChemistryComponent
from ssb_dolfinx.model.exchange import Expansion, Stresses
from ssb_dolfinx.phases import PARTICLES

LEAST_SPREADING = 0.1
"""Of D. A stress on a curved swelling could otherwise drive lithium up its own gradient."""
_FLOWING_REACH = 8.0
"""Of the `Recovery`, where all of μm is lagged. Carried far out to the tip of a grain, it would
gather lithium there without end."""


class Stretches:
    """The stretch s of these members, or their a and c, along the first axis of arrays.

    Of ∂ψ/∂s, the part K (s − 1) is what a swelling raises where it sits, and follows x at once.
    The `rest` is harmonic, and is lagged and carried to the nodes.
    """

    def __init__(self, members: Batch) -> None:
        laws = materials.swelling_of(members.case)[1]
        self._tables = [members.tables(Particle, law, otherwise=1) for law in laws]
        poisson = members.of(Particle, materials.poisson_ratio)
        is_plate = members.of(Particle, materials.is_plane_stress) * (members.space.dim == 2)
        own = confinement(members.of(Particle, materials.youngs_modulus), poisson, is_plate)
        own *= 1 - members.of(Particle, materials.flows)  # That has a component of its own.
        self._stiffness = own * np.array(lattice_confinement(poisson) if laws[1:] else [[[1]]])
        self.drive = members.of(Particle, materials.potential_scale)
        self.mobility = Mobility(members)

    def __call__(self, x: Floats) -> Floats:
        return self.derivatives(x, 1)[0]

    def derivatives(self, x: Floats, count: int, rows: Rows = ALL) -> Floats:
        """Along a further first axis."""
        found = [each.derivatives(x, count, rows) for each in self._tables]
        return np.stack(found, axis=1) if found[1:] else found[0][:, None]

    def own(self, strain: Floats, rows: Rows = ALL) -> Floats:
        """K times it."""
        return np.einsum("klp,lp...->kp...", self._stiffness[..., rows], strain)

    def tangent(self, slope: Floats, bend: Floats, by_stretch: Floats, rows: Rows = ALL) -> Floats:
        """The slope of c_max μm while the `rest` stays, from s′, s″ and ∂ψ/∂s."""
        return (slope * self.own(slope, rows) + bend * by_stretch).sum(axis=0)

    def secants(self, low: Floats, high: Floats) -> Floats:
        """s′ and s″ between two x."""
        return (self.derivatives(high, 2) - self.derivatives(low, 2)) / (high - low)

    def step(self, x: Floats, rest: Floats, softening: Floats, implicit: Floats) -> Floats:
        """How far x falls from one grain to the next if the chemical potential is level.

        That is ⟦x⟧ + M ⟦μm⟧ / RT = 0. The arguments are by side, at the points of patches.
        """
        middle, reach = x.mean(axis=0), np.maximum(np.abs(x[1] - x[0]) / 2, LEAST_REACH)
        slope, bend = self.secants(*(ends := (middle - reach, middle + reach)))
        tangent = self.tangent(slope, bend, rest.mean(axis=0) + self.own(self(middle) - 1))
        scale = self.drive[:, None] * self.mobility.mean(*ends)
        jump = (slope * (rest[1] - rest[0])).sum(axis=0) + softening[1] - softening[0]
        held = implicit.mean(axis=0)
        jump -= held * (x[1] - x[0])
        return scale * jump / np.maximum(1 + scale * (tangent + held), LEAST_SPREADING)


class Swelling(ChemistryComponent):
    """c_max μm = s′ ∂ψ/∂s + ψ E′/E. Arrays are by the `pieces` of the particles.

    A stress has no useful gradient within a Q1 cell, so what is lagged is carried to the nodes.
    """

    def __init__(self, layout: Scalars, diffusion: Diffusion, surfaces: Surfaces) -> None:
        self._medium, self._surfaces = diffusion.medium, surfaces
        domain = diffusion.batch.domain
        self.rows = np.flatnonzero(np.isin(domain.pieces.phase[diffusion.pieces], PARTICLES))
        """Among those of the `Diffusion`."""
        batch = diffusion.batch[self.rows]
        self.pieces, self._dofs = batch.rows, diffusion.dofs[self.rows]
        reach = _FLOWING_REACH if batch.case.has_flowing_particles else np.inf
        self.recovery = Recovery(batch.space, layout.unknowns, self.pieces, self._dofs, reach)
        self._spans, self._stretches = Spans(batch.shapes), Stretches(batch)
        self._is_graded, self._domain = batch.case.materials.varies("youngs_modulus"), domain
        self._modulus = batch.tables(Particle, materials.modulus_share)
        self._medium.is_ideal[self.rows] = batch.of(Particle, materials.is_ideal)
        self._is_floored = False
        self._specks = np.flatnonzero(domain.support[self.pieces] < SMALL_CUT / 2)
        self._speck_spans = Spans(batch.shapes[self._specks])
        self.further: Callable[[Stresses, Floats], tuple[Floats, Floats]] | None = None
        """Gives a part of c_max μm at the nodes, which joins the `softening`, and `implicit`."""
        self.implicit = np.zeros(len(batch))
        """The slope by x that this part is taken to have until the next `couple`."""

    def expand(self, values: Floats, expansion: Expansion) -> None:
        nodal = values[self._dofs]
        expansion.stretch[:, self.pieces] = self._stretches(nodal)
        if len(specks := self._specks):
            # Their nodes lie so far outside that x is anything there, and so is a curved swelling.
            middle, reach = (each[:, None] for each in self._speck_spans(nodal[specks])[:2])
            ends = self._stretches.derivatives(middle + reach * [-1, 1], 1, specks)[0]
            slope = np.diff(ends) / (2 * reach)
            line = ends.mean(axis=2, keepdims=True) + slope * (nodal[specks] - middle)
            expansion.stretch[:, self.pieces[specks]] = line
        if self._is_graded:
            expansion.modulus_share = np.ones(expansion.stretch.shape[1])
            expansion.modulus_share[self.pieces] = self._modulus(self._spans.middle(nodal))

    def couple(self, stresses: Stresses, values: Floats) -> None:
        stretches, medium, rows = self._stretches, self._medium, self.rows
        middle, reach, _ = self._spans(values[self._dofs])
        low, high, by_stretch = middle - reach, middle + reach, stresses.potential[:, self.pieces]
        slope, bend = stretches.secants(low, high)
        own = stretches.own(self._spans.middle(stresses.stretch[:, self.pieces]) - 1)
        self.rest = np.array([*map(self.recovery.nodal, by_stretch - own)])
        self.softening = np.zeros(self._dofs.shape)
        if self._is_graded:
            rate = np.log(self._modulus(high) / self._modulus(low)) / (2 * reach)
            self.softening = self.recovery.nodal(rate * stresses.energy[self.pieces])
        if self.further:
            potential, self.implicit = self.further(stresses, values)
            self.softening += potential
        lagged = (slope[..., None] * self.rest).sum(axis=0) + self.softening
        tangent = stretches.tangent(slope, bend, by_stretch)
        if self.further:
            lagged -= self.implicit[:, None] * values[self._dofs]
            tangent += self.implicit
        medium.potential[rows] = potential = stretches.drive[:, None] * lagged
        mobility = stretches.mobility.mean(low, high)
        stiffening = stretches.drive * tangent
        floor = (LEAST_SPREADING - 1) / np.maximum(mobility, 1e-9)
        self._is_floored = bool((stiffening < floor).any())
        medium.stiffening[rows] = np.maximum(stiffening, floor)
        medium.mobility[rows] = mobility * (1 - medium.is_ideal[rows])
        self.gain = 1 + mobility * medium.stiffening[rows]
        self.drift = (mobility / self.gain)[:, None] * potential
        """The flux is −D C⁻¹ `gain` Grad (x + `drift`)."""
        vars(self).pop("at_surfaces", None)

    @cached_property
    def at_surfaces(self) -> Floats:
        """The `rest` and then the `softening`, at the points of the reacting patches."""
        surfaces = self._surfaces
        rows = np.searchsorted(self.pieces, surfaces.patches.pieces[surfaces.on_particle, 0])
        nodal = np.concatenate([self.rest, self.softening[None]])[:, rows]
        found = np.zeros((len(nodal), *surfaces.contact.shape))
        found[:, surfaces.on_particle] = np.einsum(
            "pqa,kpa->kpq", surfaces.shapes[surfaces.on_particle], nodal
        )
        return found

    def warnings(self) -> Iterable[str]:
        if self._domain.total(self._is_floored):
            yield (
                "in places, stress on a curved volume_change all but stopped diffusion or would "
                "have reversed it, and was held at a tenth; smooth that curve, or compare with "
                "physics.stress_driven_flux off"
            )

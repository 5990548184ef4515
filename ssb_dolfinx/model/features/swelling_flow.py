"""The solid of a cell whose particles yield or creep."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from ssb_dolfinx.arrays import Floats, Mask
from ssb_dolfinx.case import Case
from ssb_dolfinx.case.sections.materials import Ductile, Particle
from ssb_dolfinx.cutcell.domain import CutDomain
from ssb_dolfinx.cutcell.graphs import reaches
from ssb_dolfinx.fem.kernel import Kernel
from ssb_dolfinx.forms.swelling_flow import Swollen, own_stiffness, swelling_flow
from ssb_dolfinx.model import materials
from ssb_dolfinx.model.batches import Batch
from ssb_dolfinx.model.exchange import Expansion, Flow
from ssb_dolfinx.model.features.plasticity import PLASTIC_STRAIN, Plasticity
from ssb_dolfinx.model.solid.mechanics import Mechanics
from ssb_dolfinx.model.solid.surface import Surface
from ssb_dolfinx.phases import PARTICLES, Phase

_AREAS = (0.1, 10.0)
"""The displacement of a sliver can be anything."""
_SIDEWAYS = 0.5
"""A piece that flows resists no swelling that strains it the same way, but one that strains it
another way. Lithium is told this share of the second stiffness; it sets only the cost."""
_SLIVER = 0.25
"""In cells. A smaller piece is strained by its neighbours, and its pressure can be anything."""
_LARGE_STRAIN = 1.5
_LOCAL_STRAIN = 1.0
"""More than a film of silicon takes as it is filled: the flow has gathered in a neck or a band."""


def in_layers(domain: CutDomain) -> Mask:
    """The pieces of bodies that go straight across a cell of two dimensions. Collective."""
    pieces, pairs, cells = domain.pieces, domain.links.pieces, domain.grid.cells
    is_own = domain.owned & domain.solid & np.isin(pieces.phase, PARTICLES)
    lower = pairs[domain.links.axis == 1, 0]
    faces = [pieces.cell[lower[is_own[lower]]]]
    if has_sides := not domain.grid.is_periodic[1]:
        faces += [pieces.cell[is_own & pieces.touches[:, 1, side]] for side in range(2)]
    columns = np.concatenate([np.unique(each, axis=0)[:, 0] for each in faces])
    counts = domain.comm.allreduce(np.bincount(columns, minlength=cells[0]))
    is_crossed = counts >= cells[1] + has_sides
    return reaches(domain.comm, domain.islands(pairs), is_own & is_crossed[pieces.cell[:, 0]])


class SwellingFlow(Plasticity):
    """All that yields or creeps in such a cell; what does not swell has V = 1."""

    @classmethod
    def is_in(cls, case: Case) -> bool:
        return case.has_flowing_particles

    def __init__(self, solid: Mechanics) -> None:
        super().__init__(solid)
        every, pieces = solid.pieces, solid.pieces[self.pieces]
        self._moduli = self._inputs.shear, self._inputs.bulk
        self._strength = pieces.tables(Ductile, materials.yield_strength)
        faces = self._domain.between(PARTICLES, (Phase.ELECTROLYTE,))
        self._faces = Surface(every.space, solid.layout, faces, side=0)
        self._face_flows = every[faces.pieces[:, 0]].of(Particle, materials.flows) > 0
        self._nodes = solid.layout.dofs[self.pieces, :: every.space.dim]
        self._lumps = every.space.nodal_volumes(self.pieces)
        self._around = self._gathered(np.ones(len(self.pieces)))

    def swell(self, expansion: Expansion) -> None:
        assert expansion.volume is not None and expansion.stoichiometry is not None
        self._swollen.volume = volume = expansion.volume[self.pieces]
        self._swollen.mean_volume = np.einsum("pa,pa->p", self._shares, volume)
        share = 1 if expansion.modulus_share is None else expansion.modulus_share[self.pieces]
        self._inputs.shear, self._inputs.bulk = (share * each for each in self._moduli)
        strength = self._strength(expansion.stoichiometry[self.pieces, None])
        self._law = replace(
            self._law,
            stiffness=3 * self._inputs.shear[:, None],
            strength=np.where(strength > 0, strength, np.inf),
        )

    def add_stresses(self, state: Floats) -> None:
        super().add_stresses(state)
        mean = state[self.pieces, :3].mean(axis=1)
        state[self.pieces, :3] += (self._steadied(mean) - mean)[:, None]

    def hand_over(self) -> Mapping[str, Any]:
        inputs, end, flat = self._inputs, self.end, self._swollen.in_plane
        kept = inputs.kept.mean(axis=1)
        share = (1 - _SIDEWAYS) * end.slope.mean(axis=1) + _SIDEWAYS * kept
        by_piece = (
            *map(self._steadied, self.kernel.values("potential").T),
            own_stiffness(inputs.shear, inputs.bulk, flat),
            own_stiffness(inputs.shear * (share if self._lapse.tau else 1), inputs.bulk, flat),
            kept,
            flat,
            (self._law.hardening * (self.strains[PLASTIC_STRAIN] + end.plastic)).mean(axis=1),
        )
        area, normal = self._faces.means(self._solid.system.values)
        area = np.where(self._face_flows, area.clip(*_AREAS), 1)
        return {"flow": Flow(self.room, area, normal, *map(self._among_all, by_piece))}

    def is_torn(self) -> bool:
        return self.has_failed() and self._domain.total(self.largest_strain() > _LOCAL_STRAIN) > 0

    def warnings(self) -> Iterable[str]:
        if self._domain.total(self.largest_strain() > _LARGE_STRAIN):
            yield (
                f"in places the plastic and creep strain is over {_LARGE_STRAIN:.0%}. The grid "
                "moves with the solid and loses accuracy; compare with a finer one"
            )

    def _steadied(self, means: Floats) -> Floats:
        """A sliver takes the mean over the pieces around it."""
        own = np.minimum(self._volumes / _SLIVER, 1)
        return own * means + (1 - own) * self._gathered(means) / self._around

    def _gathered(self, means: Floats) -> Floats:
        sums = self._solid.layout.unknowns.sum_at(self._nodes, self._lumps * means[:, None])
        return sums[self._nodes].sum(axis=1)

    def _kernel_on(self, pieces: Batch) -> Kernel:
        self._shares: Floats = pieces.shapes.mean(axis=1)
        flat = pieces.of(Particle, materials.is_plane_stress) * (pieces.space.dim == 2)
        if pieces.space.dim == 2:  # A layer is held along z as it is along y.
            flat *= ~in_layers(pieces.domain)[pieces.rows]
        self._swollen = Swollen(flat, np.ones(self._shares.shape), np.ones(len(pieces)))
        return Kernel(swelling_flow(pieces.space.dim), pieces, self._inputs, self._swollen)

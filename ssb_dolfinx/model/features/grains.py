"""Grains: diffusion along and across their c axes, and what crosses the boundaries between them."""

from collections.abc import Iterable

import numpy as np

from ssb_dolfinx.arrays import Floats, Mask
from ssb_dolfinx.case import Case
from ssb_dolfinx.case.sections.materials import Particle
from ssb_dolfinx.cutcell.graphs import reaches
from ssb_dolfinx.cutcell.quadrature import sum_by
from ssb_dolfinx.fem.system import Block, Change
from ssb_dolfinx.forms.crossing import LEAK
from ssb_dolfinx.forms.transport import anisotropy_root
from ssb_dolfinx.model.chemistry.contact import ContactLoss
from ssb_dolfinx.model.chemistry.electrochemistry import Electrochemistry
from ssb_dolfinx.model.chemistry.swelling import Stretches
from ssb_dolfinx.model.component import ChemistryComponent
from ssb_dolfinx.model.crossing import Crossing
from ssb_dolfinx.model.exchange import Stresses
from ssb_dolfinx.phases import CONDUCTORS

STALE_CONTACT = 2.0
_NO_LITHIUM = 1e-7
"""A share of contact below which it hardly changes the equations of lithium."""
_NO_ELECTRONS = 100.0
"""In Ω m², the resistance of a crack that cuts them off: 1 A/m² would take 100 V."""


class Grains(ChemistryComponent):
    """Across a boundary it is the chemical potential that is continuous: x jumps where μm does."""

    @classmethod
    def is_in(cls, case: Case) -> bool:
        return case.has_grains

    def __init__(self, chemistry: Electrochemistry) -> None:
        self._chemistry, every, diffusion = chemistry, chemistry.pieces, chemistry.diffusion
        self._domain = domain = every.domain
        self._is_boundary, self._is_wired = domain.is_boundary, every.case.physics.ideal_wiring
        boundaries = domain.patches[self._is_boundary]
        self._loss, self._weights = ContactLoss(every.between(boundaries)), boundaries.rule.weights
        pairs, pair = np.unique(domain.pieces.label[boundaries.pieces], axis=0, return_inverse=True)
        self._pairs = pair.ravel(), len(pairs)
        self._known = self._by_pair()

        ratio = diffusion.batch.of(Particle, lambda m, _: m.c_axis_diffusivity_ratio, otherwise=1)
        diffusion.root = anisotropy_root(ratio, domain.c_axes(diffusion.pieces))[
            :, : every.space.dim
        ]
        self._passes = domain.passes_lithium
        self._lithium = Crossing(
            every, domain.patches[self._passes], chemistry.layout.concentration
        )
        patches = self._lithium.patches
        self._shapes = every.space.shapes(patches.rule.offsets)
        self._sides = np.searchsorted(diffusion.pieces, patches.pieces)
        self._stretches = Stretches(every[patches.pieces[:, 0]]) if chemistry.swelling else None
        self._is_known = False

        circuit, own = chemistry.circuit, domain.select(*CONDUCTORS)
        is_fed = np.column_stack([circuit.negative, circuit.positive])
        self._terminals = own[(is_fed & domain.pieces.touches[:, 0])[own].any(axis=1)]
        self._conducts = domain.conducts
        self._among_interfaces = np.searchsorted(
            domain.patches.key, chemistry.conduction.interfaces.patches.key
        )
        self._reach(circuit.negative | circuit.positive)
        if not self._is_wired:
            chemistry.conduction.interfaces_change = Change.FAST

    def blocks(self) -> Iterable[Block]:
        root = self._chemistry.diffusion.root
        assert root is not None
        self._fastest = np.linalg.eigvalsh(root @ root.mT)[:, -1]
        return [self._lithium.block(Change.FAST)]

    def couple(self, stresses: Stresses, values: Floats) -> None:
        chemistry, domain, inputs = self._chemistry, self._domain, self._lithium.inputs
        contact = chemistry.contact = np.ones(chemistry.contact.shape)
        contact[self._is_boundary] = self._loss(stresses.boundaries.opening)
        if not self._is_wired:
            interfaces, rows = chemistry.conduction.interfaces, self._among_interfaces
            interfaces.part(contact[rows])
            conducts = np.zeros(len(contact), bool)
            conducts[rows] = _NO_ELECTRONS * contact[rows].max(axis=1) > interfaces.constriction
            if domain.total(conducts != self._conducts):
                island = domain.islands(domain.links.pieces, domain.patches.pieces[conducts])
                self._reach(reaches(domain.comm, island, self._terminals))
                self._conducts = conducts
        self._gain, self._is_known = np.ones(len(chemistry.diffusion.pieces)), False
        if (swelling := chemistry.swelling) and self._stretches:
            rows = np.searchsorted(swelling.rows, self._sides)
            self._gain[swelling.rows], inputs.drift = swelling.gain, swelling.drift[rows]
            x, rest, softening = (
                np.einsum("pqa,...psa->s...pq", self._shapes, each)
                for each in (
                    values[chemistry.diffusion.dofs[self._sides]],
                    swelling.rest[:, rows],
                    swelling.softening[rows],
                )
            )
            implicit = swelling.implicit[rows].T[..., None]
            inputs.offset = self._stretches.step(x, rest, softening, implicit)

    def prepare(self) -> None:
        """Follow the bulk's diffusivity."""
        diffusion = self._chemistry.diffusion
        medium = self._chemistry.diffusion.medium
        sides = self._sides
        if self._is_known and diffusion.change is Change.SLOW:
            return
        conductivity = medium.capacity * self._gain * medium.diffusivity
        largest = np.ones(len(self._domain.solid))
        largest[diffusion.pieces] = self._fastest * diffusion.factor * conductivity
        self._lithium.weigh(largest)
        self._lithium.part(self._chemistry.contact[self._passes])
        self._lithium.inputs.conductivity = conductivity[sides, None, None] * medium.metric[sides]
        self._is_known = True

    def contacts(self) -> Floats:
        return self._chemistry.contact[self._is_boundary].ravel() + LEAK

    def outdates_preconditioner(self) -> bool:
        """If two grains are tied far more or far less than when this was last so.

        One that still tied them would hide the error of the grain that came loose.
        """
        now = self._by_pair()
        ratio = np.maximum(now / self._known, self._known / now)
        if has_changed := self._domain.total(ratio > STALE_CONTACT) > 0:
            self._known = now
        return has_changed

    def _reach(self, has_electrons: Mask) -> None:
        surfaces = self._chemistry.surfaces
        has_electrons = has_electrons | (self._domain.nodes >= 0)  # A pressed particle is one node.
        surfaces.has_electrons = has_electrons[surfaces.patches.pieces[:, :1]]

    def _by_pair(self) -> Floats:
        (pair, count), least = self._pairs, _NO_LITHIUM if self._is_wired else LEAK
        contact = self._chemistry.contact[self._is_boundary] + least
        return sum_by(pair, (self._weights * contact).sum(axis=1), count)

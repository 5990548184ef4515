"""Lithium in particles that yield or creep: what it does to them, and its potential μm there."""

from collections.abc import Iterable

import numpy as np

from ssb_dolfinx.arrays import Floats
from ssb_dolfinx.case import Case
from ssb_dolfinx.case.sections.materials import Particle
from ssb_dolfinx.fem.sampling import LEAST_REACH, Spans
from ssb_dolfinx.fem.system import Block
from ssb_dolfinx.forms.swelling_flow import biaxial_share, layer_strength
from ssb_dolfinx.model import materials
from ssb_dolfinx.model.batches import Batch
from ssb_dolfinx.model.chemistry.electrochemistry import Electrochemistry
from ssb_dolfinx.model.chemistry.mobility import Mobility
from ssb_dolfinx.model.chemistry.surfaces import Rows
from ssb_dolfinx.model.component import ChemistryComponent, Lapse, Memory
from ssb_dolfinx.model.exchange import Expansion, Stresses
from ssb_dolfinx.model.features.skin import GRADING, NODES, Skin, graded
from ssb_dolfinx.records import Jump, Variable

SKIN_STRESS = Variable("skin_stress", Jump.EXTRAPOLATE)
SKIN_EXCESS = Variable("skin_excess", Jump.EXTRAPOLATE)
"""By how much ∂ψ/∂V and ln V at a node of the skin exceed those of the bulk beneath it."""
_LEAST_VOLUME = 0.1
"""A node outside its particle may overshoot."""


class FlowPotential(ChemistryComponent):
    """c_max μm = V′ ∂ψ/∂V + ψ E′/E. Arrays are by the pieces of all particles.

    No part of it is smooth once the solid flows, so all of it is lagged. Its slope by x is taken
    implicitly on the change since then, which is gone when the two problems agree.
    """

    @classmethod
    def is_in(cls, case: Case) -> bool:
        return case.has_flowing_particles

    def __init__(self, chemistry: Electrochemistry) -> None:
        assert chemistry.swelling
        self._chemistry, self._swelling = chemistry, chemistry.swelling
        surfaces = chemistry.surfaces
        self._pieces, self._swelling.further = chemistry.swelling.pieces, self._potential
        batch = chemistry.pieces[self._pieces]
        self._dofs, self._spans = chemistry.layout.concentration[self._pieces], Spans(batch.shapes)
        self._flows = batch.of(Particle, materials.flows) > 0
        self._volume = batch.tables(Particle, materials.swollen_volume)
        self._modulus = batch.tables(Particle, materials.modulus_share)
        self._hosts = np.searchsorted(
            self._pieces, surfaces.patches.pieces[surfaces.on_particle, 0]
        )
        self._shapes = surfaces.shapes[surfaces.on_particle]
        self._volts = 1 / batch[self._hosts].of(Particle, materials.capacity)[:, None]
        self._line = np.zeros((2, *surfaces.contact.shape))
        """At the reacting points, the shift of the potential is a + b x more than the bulk's."""
        self._layers: Layers | None = None
        if materials.shifts_potential(batch.case):
            surfaces.shifts.append(self._shift)

    def blocks(self) -> Iterable[Block]:
        for each in self._chemistry.components:
            if isinstance(each, Skin):
                self._layers = Layers(each, self._chemistry.pieces[self._pieces[self._hosts]])
                self.memory = [self._layers.memory]
        return ()

    def rewind(self, lapse: Lapse) -> None:
        self._is_instant = not lapse.tau

    def expand(self, values: Floats, expansion: Expansion) -> None:
        x, own = values[self._dofs], self._pieces[self._flows]
        volume = self._volume(x)
        if self._layers:
            skin = self._layers.skin
            volume = skin.placed(volume, self._volume(skin.own(values), self._hosts))
            x = skin.placed(x, skin.own(values))
        self._x = self._spans.middle(x)
        expansion.volume = np.ones(expansion.stretch.shape[1:])
        expansion.volume[own] = volume[self._flows].clip(_LEAST_VOLUME)
        expansion.stoichiometry = np.zeros(len(expansion.volume))
        expansion.stoichiometry[self._pieces] = self._x
        if expansion.modulus_share is not None:
            expansion.modulus_share[own] = self._modulus(self._x)[self._flows]

    def couple(self, stresses: Stresses, values: Floats) -> None:
        surfaces = self._chemistry.surfaces
        if self._layers:
            line = self._layers.skin.chains.stress[1:, ..., 0]
        else:
            implicit = self._swelling.implicit[self._hosts, None]
            x = surfaces.lithium_of(values)[surfaces.on_particle]
            line = np.array([-implicit * x, implicit + 0 * x])
        self._line[:, surfaces.on_particle] = self._volts * line

    def commit(self) -> None:
        if self._layers:
            self._layers.commit()

    def _potential(self, stresses: Stresses, values: Floats) -> tuple[Floats, Floats]:
        """See `Swelling.further`."""
        flow = stresses.flow
        assert flow
        pieces, recovery = self._pieces, self._swelling.recovery
        (volume, growth), (modulus, softening) = (
            each.derivatives(self._x, 2) for each in (self._volume, self._modulus)
        )
        means = growth * flow.by_volume[pieces] + flow.energy[pieces] * softening / modulus
        nodal = recovery.nodal(means)
        scale = growth**2 / volume.clip(_LEAST_VOLUME)
        implicit, rough = scale * flow.tangent[pieces], values[self._dofs]
        for _ in range(2):  # What the means over pieces cannot see is held by its own stress.
            rough = rough - recovery.nodal(self._spans.middle(rough))
        rough *= (scale * (flow.kept * flow.stiffness)[pieces] / 2)[:, None]
        if layers := self._layers:  # The solid's is that of the bulk and the skin together.
            excess = layers.couple(stresses, values, implicit[self._hosts], self._is_instant)
            below = np.einsum("pqa,pa->pq", self._shapes, nodal[self._hosts])
            placed = layers.skin.placed(nodal, below[..., None] + excess)
            nodal = recovery.nodal(means - self._flows * self._spans.middle(placed - nodal))
        return nodal + rough, implicit

    def _shift(self, x: Floats, rows: Rows) -> tuple[Floats, Floats]:
        start, slope = self._line[:, rows]
        return start + slope * x, slope


class Layers:
    """Each node of the skin is a thin layer that the bulk holds, and that yields by itself.

    Arrays are by the skin's patches, their points, and the nodes of a column and then the bulk.
    """

    def __init__(self, skin: Skin, hosts: Batch) -> None:
        self.skin, self._pieces, dim = skin, hosts.rows, hosts.space.dim
        self.memory = Memory(skin.local_keys.reshape(skin.local.shape), SKIN_STRESS, SKIN_EXCESS)
        self._volume, self._strength, self._diffusivity = (
            hosts.tables(Particle, law)
            for law in (materials.swollen_volume, materials.yield_strength, materials.diffusivity)
        )
        self._mobility = Mobility(hosts)
        self._flows, self._drive = (
            hosts.of(Particle, law)[:, None, None]
            for law in (materials.flows, materials.potential_scale)
        )
        self._conductance = skin.chains.conductance.copy()
        self._normals = skin.shell.outside.normals[: len(hosts)]
        taper = skin.shell.taper[: len(hosts), :, None]
        self._widening = (1 - dim) * np.log(taper) * (1 - graded(NODES, GRADING)[0][:-1])
        """The logarithm of a layer's undeformed area over the bulk's."""

    def couple(
        self, stresses: Stresses, values: Floats, implicit: Floats, is_instant: bool
    ) -> Floats:
        """Returns by how much the c_max μm of each layer exceeds the bulk's."""
        flow = stresses.flow
        assert flow
        skin, chains = self.skin, self.skin.chains
        x = np.concatenate([skin.own(values), skin.trace(values)[..., None]], axis=2)
        volume, growth = self._volume.derivatives(x, 2)
        volume = volume.clip(_LEAST_VOLUME)
        stiffness, kept = (each[self._pieces, None, None] for each in (flow.stiffness, flow.kept))

        self._excess = np.log(volume[..., :-1] / volume[..., -1:])
        trial = self.memory[SKIN_STRESS] + stiffness * (self._excess - self.memory[SKIN_EXCESS])
        self._stress = (kept * trial).clip(*self._limits(stresses, x[..., :-1]))
        is_elastic = is_instant | (self._stress == kept * trial)

        # A layer swells across itself alone, and lithium has that much further to go.
        metric = np.einsum(
            "pqi,pqi->pq", self._normals @ stresses.metric[self._pieces], self._normals
        )
        across = flow.area[:, None, None] ** 2 / (volume[..., :-1] * volume[..., 1:])
        chains.conductance[:] = self._conductance * np.where(
            self._flows, across / metric[..., None], 1
        )
        ends = np.sort([x[..., :-1], x[..., 1:]], axis=0)
        low, high = ends[0] - LEAST_REACH, ends[1] + LEAST_REACH
        weight, start, slope = chains.stress
        weight[..., :-1] = self._diffusivity.mean(low, high) * self._mobility.mean(low, high)
        weight *= self._flows * self._drive
        slope[:] = implicit[:, None, None]
        elastic = kept * stiffness * (growth**2 / volume)[..., :-1]
        slope[..., :-1] = np.where(is_elastic, elastic, slope[..., :-1])
        start[:] = -slope * x
        start[..., :-1] += (excess := growth[..., :-1] * self._stress)
        return excess

    def commit(self) -> None:
        self.memory[SKIN_STRESS], self.memory[SKIN_EXCESS] = self._stress, self._excess

    def _limits(self, stresses: Stresses, x: Floats) -> tuple[Floats, Floats]:
        """Of the `SKIN_STRESS`: a layer at either yield stress, on a bulk that is as it is."""
        flow = stresses.flow
        assert flow
        dim, flat = flow.normal.shape[1], flow.in_plane[self._pieces]
        share = biaxial_share(flat)[:, None, None]
        stress = stresses.cauchy[self._pieces]
        normal = np.einsum("pi,pij,pj->p", flow.normal, stress[:, :dim, :dim], flow.normal)
        whole = stresses.trace[self._pieces] - flat * stress[:, 2, 2]
        bulk = (normal - whole / (3 - flat))[:, None, None]
        # The stress along a curved layer changes the one across it.
        thickening = stresses.volume_ratio[self._pieces] / flow.area ** (dim / (dim - 1))
        middle = bulk * (thickening[:, None, None] * self._widening / share - 1)
        strength = self._strength(x)
        gained = flow.hardening[self._pieces, None, None]
        strength = np.where(strength > 0, flow.room * (strength + gained), np.inf)
        reach = share * layer_strength(strength, flat[:, None, None])
        return middle - reach, middle + reach

"""The pieces that yield or creep."""

import math
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from ssb_dolfinx.arrays import Floats
from ssb_dolfinx.case import Case
from ssb_dolfinx.case.sections.materials import Ductile
from ssb_dolfinx.fem.kernel import Kernel
from ssb_dolfinx.fem.space import SMALL_CUT
from ssb_dolfinx.fem.system import Block
from ssb_dolfinx.forms.plasticity import (
    Inelastic,
    InelasticSides,
    Relaxed,
    Viscoplastic,
    plasticity,
    radial_return,
)
from ssb_dolfinx.model.batches import Batch
from ssb_dolfinx.model.component import INSTANT, Lapse, Memory, SolidComponent
from ssb_dolfinx.model.solid.bonds import Bonds
from ssb_dolfinx.model.solid.mechanics import Mechanics
from ssb_dolfinx.model.solid.relaxation import NITSCHE_SLACK, GhostRelaxation, NitscheRelaxation
from ssb_dolfinx.phases import Phase
from ssb_dolfinx.records import Jump, Variable

PLASTIC_STRAIN = Variable("plastic_strain", Jump.GROW)
CREEP_STRAIN = Variable("creep_strain", Jump.GROW)
"""Both are von Mises's equivalents, added up over time whatever their direction."""
PLASTIC_METRIC = Variable("plastic_metric", Jump.EXTRAPOLATE, is_hidden=True)
"""Cp − 1, of both together."""
LAST_CREEP, LAST_CREEP_METRIC = Variable("last_creep"), Variable("last_creep_metric")
"""What creep added to those in the last time step, which BDF2 needs."""

_ELASTIC = 0.98
"""While every point keeps this share of its stiffness, the elastic tangent serves."""
_FAINT_STRESS = 1e6
"""In Pa. A smaller stress is followed in time to the error that this one is allowed."""
_LEAST_VOLUME, _LONGEST_STRAIN = 0.05, 0.3
"""Beyond this J at a point, or this strain in one step, a cell no longer stands for the solid."""
_LARGE_STRAIN = 0.5


def creep_rate(material: Ductile, case: Case) -> float:
    factor = material.speed(material.creep_activation_energy, case.temperature)
    return factor * (material.creep_rate or 0)


class Plasticity(SolidComponent):
    """Arrays are by piece and point."""

    has_exact_tangent = False
    _longest_carried = 0.15
    """A step of more strain is not carried into the next, where Cp could cease to be positive."""

    @classmethod
    def is_in(cls, case: Case) -> bool:
        return case.is_inelastic and bool(cls.phases_of(case)) and not case.has_flowing_particles

    @staticmethod
    def phases_of(case: Case) -> list[Phase]:
        """Those that it stands for, where they yield or creep."""
        return [
            p for p in case.materials.ductile() if p != Phase.LITHIUM or not case.has_moving_metal
        ]

    def __init__(self, solid: Mechanics) -> None:
        assert isinstance(solid.cracks, Bonds), "only cutfem's solids yield"
        every, elasticity, self._solid = solid.pieces, solid.elasticity, solid
        is_ductile = every.of(Ductile, lambda m, _: m.is_inelastic) > 0
        is_ductile &= np.isin(every.domain.pieces.phase, self.phases_of(every.case))
        own, self._domain, dim = elasticity.pieces, every.domain, every.space.dim
        self.pieces, elasticity.pieces = own[is_ductile[own]], own[~is_ductile[own]]
        pieces, (lame, shear) = every[self.pieces], elasticity.moduli[:, self.pieces]
        self._inputs = Inelastic(shear, lame + 2 * shear / 3)
        self.kernel = self._kernel_on(pieces)
        columns = (
            3 * shear,
            pieces.of(Ductile, lambda m, _: m.largest("yield_strength") or math.inf),
            pieces.of(Ductile, lambda m, _: m.hardening_modulus or 0),
            pieces.of(Ductile, creep_rate),
            pieces.of(Ductile, lambda m, _: m.creep_stress or 1),
            pieces.of(Ductile, lambda m, _: m.creep_exponent or 1),
        )
        self._law = Viscoplastic(*(column[:, None] for column in columns))
        self._volumes = self._domain.pieces.volume[self.pieces]

        self._sides = []
        for bonded in (solid.cracks.breakable, solid.cracks.permanent):
            shares = bonded.averaging.share * is_ductile[bonded.sides]
            bonded.averaging.share = bonded.averaging.share - shares
            relaxed = bonded.added[InelasticSides()] = Relaxed()
            self._sides.append((bonded.sides, shares, relaxed))
        self._ghosts = GhostRelaxation(solid, self.pieces)
        self._bonds = NitscheRelaxation(solid.cracks, self._sides[0][1])
        points = self._domain.pieces.rule.weights.shape[1]
        keys = self._domain.pieces.key[self.pieces, None] * points + np.arange(points)
        self.strains = Memory(keys, PLASTIC_STRAIN, CREEP_STRAIN, LAST_CREEP)
        self._metrics = Memory(
            keys[..., None] * 6 + np.arange(2 * dim), PLASTIC_METRIC, LAST_CREEP_METRIC
        )
        self.memory = self.strains, self._metrics, self._ghosts.memory, self._bonds.memory
        self._was_soft = False

    def blocks(self) -> Iterable[Block]:
        return [Block(self.kernel, self._solid.layout.dofs[self.pieces])]

    def rewind(self, lapse: Lapse) -> None:
        self._lapse, metrics = lapse, self._metrics
        start = metrics[PLASTIC_METRIC] + lapse.carried * metrics[LAST_CREEP_METRIC]
        self._inputs.plastic_metric = start
        self._ghosts.recall()
        self._sides[0][2].slack = self._bonds.memory[NITSCHE_SLACK]

    def moved(self, values: Floats) -> None:
        inputs, law, dim = self._inputs, self._law, self._domain.grid.dim
        samples = self.kernel.values("trial").reshape(*self.strains.keys.shape, 2)
        self._volume_ratios, self._trial = samples[..., 0], samples[..., 1]
        stress = law.stiffness * self._trial / self.room
        self.end = radial_return(law, stress, self.strains[PLASTIC_STRAIN], self._lapse.tau)
        inputs.kept, inputs.volume_ratio = self.end.stress / stress, samples[..., 0].mean(axis=1)
        means = self._among_all(self.kernel.values("stress")).reshape(-1, dim, dim)
        for sides, shares, relaxed in self._sides:
            relaxed.stress = np.einsum("ps,psij->pij", shares, means[sides])

    def outdates_tangent(self) -> bool:
        """Whether anything yields or creeps, or did when it was last linearised."""
        return self._domain.total(self._was_soft or self._is_soft()) > 0

    def linearise(self) -> None:
        inputs, end = self._inputs, self.end
        inputs.dilatation = self.kernel.values("dilatation") / self._volumes[:, None]
        # A modulus as small as the stress stands for the terms that the tangent leaves out. Without
        # it, a solid that does not harden would have none along its plastic strain.
        inputs.slope = np.maximum(end.slope, end.stress / self._law.stiffness)
        self._was_soft = self._is_soft()

    def has_failed(self) -> bool:
        flowed = self._trial * (1 - self._inputs.kept)  # No shorter step lessens the elastic part.
        is_lost = (self._volume_ratios < _LEAST_VOLUME) | (flowed > _LONGEST_STRAIN)
        return self._domain.total(is_lost[self._volumes >= SMALL_CUT]) > 0

    def add_stresses(self, state: Floats) -> None:
        means = self.kernel.values("state")
        state[self.pieces, : means.shape[1]] = means

    def error(self) -> float:
        """What a first-order step of creep would get wrong in the stress, as a share of it.

        The step is of second order, so that is held to the root of the tolerance. Where creep is
        fast the stress soon forgets an error, and the return's slope discounts it.
        """
        end, tolerance = self.end, math.sqrt(self._solid.pieces.case.solver.tolerance)
        change = self._creep() - self._lapse.ratio * self.strains[LAST_CREEP]
        wrong, size = (
            math.sqrt(self._domain.total(self._volumes @ stress**2))
            for stress in (self._law.stiffness * end.slope * change / 2, end.stress + _FAINT_STRESS)
        )
        return wrong / size / tolerance if size and self._lapse.tau else 0.0

    def commit(self) -> None:
        """The stresses stay as they are, and no time passes until a `rewind`."""
        end = self.end
        strains = self.strains
        metrics = self._metrics
        start = self._inputs.plastic_metric
        metric, creep = self.kernel.values("advanced").reshape(start.shape), self._creep()
        by_creep = end.creep / np.maximum(end.creep + end.plastic, np.finfo(float).tiny)
        last = self._lapse.carried * metrics[LAST_CREEP_METRIC] + by_creep[..., None] * (
            metric - start
        )
        last *= (creep < self._longest_carried)[..., None]
        metrics[PLASTIC_METRIC], metrics[LAST_CREEP_METRIC] = metric, last
        strains[PLASTIC_STRAIN] = strains[PLASTIC_STRAIN] + end.plastic
        strains[CREEP_STRAIN], strains[LAST_CREEP] = strains[CREEP_STRAIN] + creep, creep
        lost = self._law.stiffness * (creep + end.plastic)
        share = self._among_all((lost / (lost + end.stress)).mean(axis=1))
        values = self._solid.values
        self._ghosts.relax(values, share)
        self._bonds.relax(share)
        self.rewind(INSTANT)
        self.moved(values)

    def on_pieces(self, phase: Phase) -> Mapping[str, Floats]:
        shown = {"Plastic strain": PLASTIC_STRAIN, "Creep strain": CREEP_STRAIN}
        if phase not in self.phases_of(self._solid.pieces.case):
            return {}
        return {name: self._among_all(self.strains[v].mean(axis=1)) for name, v in shown.items()}

    def reading(self) -> Mapping[str, Any]:
        phases = self.phases_of(self._solid.pieces.case)
        return {"inelastic_strains": {phase: self._mean_strains(phase) for phase in phases}}

    def largest_strain(self) -> float:
        """On this rank, in pieces that are not small: that of a pure shear with the same tr Cp."""
        metric = self._metrics[PLASTIC_METRIC][self._volumes >= SMALL_CUT]
        return np.arccosh(1 + metric[..., :3].sum(axis=-1).max(initial=0) / 2) / math.sqrt(3)

    def warnings(self) -> Iterable[str]:
        if self._domain.total(self.largest_strain() > _LARGE_STRAIN):
            yield (
                f"in places the plastic and creep strain is over {_LARGE_STRAIN:.0%}. The grid "
                "moves with the solid and loses accuracy, and the walls of a pore pass through "
                "each other where they would meet; look at the displacements, and compare with a "
                "finer grid"
            )

    def _kernel_on(self, pieces: Batch) -> Kernel:
        return Kernel(plasticity(pieces.space.dim), pieces, self._inputs)

    def _mean_strains(self, phase: Phase) -> tuple[float, float]:
        """NaN if there is none of the phase."""
        volumes = self._volumes * (self._domain.pieces.phase[self.pieces] == phase)
        whole = self._domain.total(volumes) or math.nan
        plastic, creep = (
            self._domain.total(volumes @ self.strains[each].mean(axis=1)) / whole
            for each in (PLASTIC_STRAIN, CREEP_STRAIN)
        )
        return plastic, creep

    def _among_all(self, values: Floats) -> Floats:
        """With a row for every piece, which is zero where it is not one of these."""
        spread = np.zeros((len(self._domain.solid), *values.shape[1:]))
        spread[self.pieces] = values
        return spread

    def _is_soft(self) -> bool:
        return bool((self.end.slope < _ELASTIC).any())

    def _creep(self) -> Floats:
        return self.end.creep + self._lapse.carried * self.strains[LAST_CREEP]

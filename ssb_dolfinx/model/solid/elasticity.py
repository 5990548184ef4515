"""The elastic solid, and the ghost penalty that holds its small cuts."""

from collections.abc import Iterable
from functools import cached_property

import numpy as np

from ssb_dolfinx.arrays import Floats, Gathered, Ints
from ssb_dolfinx.case.sections.materials import Material
from ssb_dolfinx.fem.kernel import Kernel
from ssb_dolfinx.fem.system import Block
from ssb_dolfinx.forms.elasticity import Elastic, Lattice, elasticity, lame_constants
from ssb_dolfinx.forms.stabilisation import Ghost, ghost_penalty
from ssb_dolfinx.model import materials
from ssb_dolfinx.model.batches import Batch
from ssb_dolfinx.model.component import SolidComponent
from ssb_dolfinx.model.exchange import Expansion
from ssb_dolfinx.model.solid.supports import Displacements
from ssb_dolfinx.phases import SOLIDS

_STALE_MODULUS = 0.02


class Elasticity(SolidComponent):
    """Its arrays have a row for every piece."""

    def __init__(self, every: Batch, layout: Displacements, stale_stretch: float) -> None:
        """The matrix is assembled again once a stretch has changed by `stale_stretch`."""
        self._every, self._layout, self._stale_stretch = every, layout, stale_stretch
        domain, ghosts = every.domain, every.space.ghosts[1]
        self.pieces = domain.select(*SOLIDS)
        """Those that it stands for. Another component may take some over."""
        self.law, stretches = materials.swelling_of(every.case)
        self.young = every.of(Material, materials.youngs_modulus)
        self.moduli = np.array(
            lame_constants(self.young, every.of(Material, materials.poisson_ratio))
        )
        """λ and G, at the largest that they get."""
        self.constrained_modulus = self.moduli[0] + 2 * self.moduli[1]
        self.stretch = np.ones((len(stretches), *domain.pieces.nodes.shape))
        self._present, self._assembled = self.moduli.copy(), self.moduli.copy()
        self._assembled_stretch = self.stretch.copy()
        self._plane_stress = every.of(Material, materials.is_plane_stress)
        self._axes = np.array(domain.c_axes(every.rows), float) if stretches[1:] else np.empty(0)
        stiffness = ghosts.weight * self.constrained_modulus[ghosts.pieces[:, 0]] / ghosts.length**2
        self.ghost = Ghost(stiffness)
        dim = domain.grid.dim
        dofs = ghosts.of(layout.dofs.reshape(len(every), -1, dim)).reshape(len(stiffness), 4 * dim)
        self.penalty = Block(
            Kernel(ghost_penalty(dim), every[ghosts.pieces[:, 0]], self.ghost), dofs
        )

    def inputs(self, pieces: Ints, *, as_assembled: bool = False) -> tuple[Elastic, Lattice]:
        """For members that have these pieces as their sides."""
        moduli, pieces = self._assembled if as_assembled else self._present, pieces.astype(np.int32)
        stretch = self._assembled_stretch if as_assembled else self.stretch
        elastic = (*moduli, self._plane_stress, stretch[0])
        lattice = Lattice(Gathered(stretch[-1], pieces), Gathered(self._axes, pieces))
        return Elastic(*(Gathered(each, pieces) for each in elastic)), lattice

    def kernel_on(self, pieces: Ints) -> Kernel:
        term = elasticity(self._every.space.dim, self.law)
        return Kernel(term, self._every[pieces], *self.inputs(pieces))

    @cached_property
    def kernel(self) -> Kernel:
        return self.kernel_on(self.pieces)

    def blocks(self) -> Iterable[Block]:
        return Block(self.kernel, self._layout.dofs[self.pieces]), self.penalty

    def swell(self, expansion: Expansion) -> None:
        self.stretch[:] = expansion.stretch
        if expansion.modulus_share is not None:
            self._present[:] = expansion.modulus_share * self.moduli

    def has_drifted(self) -> bool:
        """From where the matrix was assembled."""
        largest, (now, then) = self._layout.unknowns.largest, (self._present[1], self._assembled[1])
        if largest(self.stretch - self._assembled_stretch) > self._stale_stretch:
            return True
        return largest((now - then) / np.maximum(then, 1)) > _STALE_MODULUS

    def linearise(self) -> None:
        self._assembled[:], self._assembled_stretch[:] = self._present, self.stretch

    def add_stresses(self, state: Floats) -> None:
        state[self.pieces] = self.kernel.values("state")

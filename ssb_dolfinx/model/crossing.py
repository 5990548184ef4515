"""Joins a scalar field across some patches, by Nitsche's method."""

import numpy as np

from ssb_dolfinx.arrays import Floats, Ints
from ssb_dolfinx.case.sections.interfaces import Boundary
from ssb_dolfinx.cutcell.patches import Patches
from ssb_dolfinx.fem.kernel import Kernel
from ssb_dolfinx.fem.system import Block, Change
from ssb_dolfinx.forms.crossing import Junction, crossing, tie_strength
from ssb_dolfinx.model.batches import Batch


class Crossing:
    def __init__(self, every: Batch, patches: Patches, dofs: Ints) -> None:
        """`dofs` have a row for every piece."""
        self.patches, self.inputs, self._batch = patches, Junction(), every.between(patches)
        self._dofs = dofs[patches.pieces].reshape(len(patches.key), 2 * dofs.shape[1])
        self._length = self._batch.of(Boundary, lambda law, _: law.constriction_length)

    def block(self, change: Change = Change.SLOW) -> Block:
        kernel = Kernel(crossing(self._batch.space.dim), self._batch, self.inputs)
        return Block(kernel, self._dofs, change)

    def weigh(self, conductivity: Floats) -> None:
        """For the largest conductivity that every piece has in any direction."""
        inputs, sides = self.inputs, conductivity[self.patches.pieces]
        self.constriction = self._length * np.mean(1 / sides, axis=1)
        """ℓ / κ: the resistance of an area that has lost half of its contact."""
        inputs.share, inputs.penalty = self._batch.space.nitsche_weights(self.patches, conductivity)

    def part(self, contact: Floats) -> None:
        """After `weigh`: cracks have left this share of the contact at each point."""
        self.inputs.strength = tie_strength(
            contact, (self.inputs.penalty * self.constriction)[:, None]
        )

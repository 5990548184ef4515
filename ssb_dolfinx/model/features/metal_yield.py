"""The yield and creep of a foil whose surface moves. By its name, it is made after the `Seat`."""

import math
from collections.abc import Iterable
from dataclasses import replace

from ssb_dolfinx.case import Case
from ssb_dolfinx.fem.kernel import Kernel
from ssb_dolfinx.fem.system import Block, Change
from ssb_dolfinx.forms.through_flow import through_flow
from ssb_dolfinx.model.batches import Batch
from ssb_dolfinx.model.features.plasticity import Plasticity
from ssb_dolfinx.model.solid.mechanics import Mechanics
from ssb_dolfinx.phases import Phase

_SOFTENED = 1e-3
"""Of the ghost penalty, whose elastic forces would outweigh a flow stress of 1e-4 of the modulus.
Only Nitsche's method would need all of it, and a `Seat` does without that."""


class FoilFlow(Plasticity):
    """The grid does not move with this metal, so no strain is too large for its cells."""

    _longest_carried = math.inf

    @classmethod
    def is_in(cls, case: Case) -> bool:
        return case.physics.mechanics and bool(cls.phases_of(case))

    @staticmethod
    def phases_of(case: Case) -> list[Phase]:
        return [Phase.LITHIUM] * (case.has_moving_metal and case.materials.lithium.is_inelastic)

    def __init__(self, solid: Mechanics) -> None:
        super().__init__(solid)
        for each in self.memory:
            each.prefix("foil_")
        first = solid.pieces.space.ghosts[1].pieces[:, 0]
        solid.elasticity.ghost.stiffness[self._domain.pieces.phase[first] == Phase.LITHIUM] *= (
            _SOFTENED
        )

    def blocks(self) -> Iterable[Block]:
        return [replace(each, stiffness=Change.FAST) for each in super().blocks()]

    def has_failed(self) -> bool:
        return False

    def warnings(self) -> Iterable[str]:
        return ()

    def _kernel_on(self, pieces: Batch) -> Kernel:
        return Kernel(through_flow(pieces.space.dim), pieces, self._inputs)

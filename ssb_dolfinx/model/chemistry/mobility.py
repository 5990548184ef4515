"""How far a stress moves lithium, over a range of x."""

from ssb_dolfinx.arrays import Floats
from ssb_dolfinx.case.sections.materials import Particle
from ssb_dolfinx.model import materials
from ssb_dolfinx.model.batches import Batch


class Mobility:
    """M of these members: the room that lithium has, over the steepness −𝔽U′ / RT."""

    def __init__(self, members: Batch) -> None:
        self._room = members.tables(Particle, materials.room)
        self._steepness = members.tables(Particle, materials.steepness, otherwise=1)

    def mean(self, low: Floats, high: Floats) -> Floats:
        """With the chord of U, the flux stops where U − μm / 𝔽 is the same at both ends.

        The mean of M itself is ten times that across a step of graphite, and lithium never rests.
        """
        return self._room.mean(low, high) / self._steepness.mean(low, high)

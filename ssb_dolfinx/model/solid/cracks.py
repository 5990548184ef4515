"""What the two methods share of fracture: the cohesive law's memory, and their interface."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from enum import Enum, auto

import numpy as np

from ssb_dolfinx.arrays import Floats, Ints
from ssb_dolfinx.case.sections.interfaces import Joint
from ssb_dolfinx.constants import MICRON
from ssb_dolfinx.fem.kernel import Kernel
from ssb_dolfinx.fem.system import System
from ssb_dolfinx.forms.cohesion import Cohesion, dissipated_energy
from ssb_dolfinx.linalg.low_rank import LowRank
from ssb_dolfinx.model.batches import Batch
from ssb_dolfinx.model.component import Lapse, Memory, SolidComponent
from ssb_dolfinx.model.exchange import Faces
from ssb_dolfinx.records import Jump, Variable

LARGEST_OPENING = Variable("largest_opening", Jump.GROW, is_of_cracks=True, pace=1)
SEPARATION = Variable("separation", is_of_cracks=True)


class Stiffness(Enum):
    """What a tangent takes the open interface for."""

    EXACT = auto()
    CONVEX = auto()
    """Where it softens, it holds its traction instead."""
    BONDED = auto()


class Cracks(SolidComponent, ABC):
    """How a method ties the phases together, and lets them part. Arrays are by site and point."""

    low_rank: LowRank | None = None
    """If cracks are such a change to the bonded solid."""
    steadying = 1.0
    """A factor on the stiffness that the convex tangent leaves to a crack that slides."""

    def __init__(self, sites: Batch, keys: Ints, points: int) -> None:
        self.sites, self.site_of_face = sites, np.arange(len(keys))
        self.may_crack = sites.case.physics.fracture
        """It takes effect with the next `rewind`."""
        self.history = Memory(
            keys[:, None] * points + np.arange(points), LARGEST_OPENING, SEPARATION
        )
        self.memory = [self.history]
        self.law = Cohesion(
            strength=sites.of(Joint, lambda law, _: law.strength),
            softening=sites.of(Joint, lambda law, _: law.softening_slope),
            damage=np.zeros(self.history.keys.shape),
        )
        self.spent: Floats | float = 0.0
        """The energy per area that other laws add to what the cracks have dissipated."""
        self._reached = Cohesion(None, self.law.strength, self.law.softening)
        self._dissipation = Kernel(dissipated_energy(points), sites, self._reached)

    def rewind(self, lapse: Lapse) -> None:
        self.law.largest_opening = self.room * self.history[LARGEST_OPENING]

    def hold(self) -> None:
        """Until the next `rewind`, take the present openings for part of the history."""
        self.law.largest_opening = self.largest_opening()

    def commit(self) -> None:
        self.history[LARGEST_OPENING] = self.law.largest_opening = self.largest_opening()
        self.history[SEPARATION] = self.separation()

    def largest_opening(self) -> Floats:
        """The present one included."""
        return np.maximum(self.law.largest_opening, self.separation())

    def dissipated(self, largest_opening: Floats) -> Floats:
        """The energy per area that each point has taken, once it has opened so far."""
        self._reached.largest_opening = largest_opening
        return self._dissipation.values("energy") + self.spent

    def on_faces(self) -> Mapping[str, Floats]:
        return {
            "Largest opening [um]": self.history[LARGEST_OPENING][self.site_of_face] / MICRON,
            "Fatigue damage": self.law.damage[self.site_of_face],
        }

    def weights(self) -> list[Floats]:
        """Those of the `low_rank` change to the exact and the convex tangent, if any."""
        return []

    @abstractmethod
    def soften(self, system: System, stiffness: Stiffness) -> bool:
        """Bring the matrix from how this or `linearise` left it. Whether it has changed."""

    @abstractmethod
    def nodal_displacements(self, values: Floats) -> Floats:
        """At the corners of every piece, on that piece's side of any crack."""

    @abstractmethod
    def separation(self) -> Floats:
        """The effective opening."""

    @abstractmethod
    def faces(self, stress: Floats) -> Faces:
        """`stress` is the mean Cauchy stress of every piece, as a 3 × 3 tensor."""

"""The fully coupled cell at one instant: mechanics and electrochemistry, iterated to agreement."""

from collections.abc import Iterator
from contextlib import contextmanager
from enum import Enum, auto

import numpy as np

from ssb_dolfinx.arrays import Floats
from ssb_dolfinx.case import Case
from ssb_dolfinx.cutcell.domain import CutDomain
from ssb_dolfinx.cutcell.size import solves_directly
from ssb_dolfinx.cutcell.survey import Survey
from ssb_dolfinx.errors import SimulationError
from ssb_dolfinx.fem.space import SPACES
from ssb_dolfinx.forms.transport import thermal_voltage
from ssb_dolfinx.linalg.krylov import Work
from ssb_dolfinx.linalg.options import Options
from ssb_dolfinx.model import materials
from ssb_dolfinx.model.batches import of_pieces
from ssb_dolfinx.model.chemistry.electrochemistry import Electrochemistry
from ssb_dolfinx.model.component import (
    INSTANT,
    ChemistryComponent,
    Component,
    Lapse,
    SolidComponent,
)
from ssb_dolfinx.model.exchange import Stresses
from ssb_dolfinx.model.features import features
from ssb_dolfinx.model.solid.cracks import LARGEST_OPENING
from ssb_dolfinx.model.solid.mechanics import Mechanics
from ssb_dolfinx.model.solid.supports import displacements
from ssb_dolfinx.phases import PARTICLES, Phase
from ssb_dolfinx.records import Ending
from ssb_dolfinx.stepping.fabrication import fabricate, precharge
from ssb_dolfinx.stepping.levels import Values
from ssb_dolfinx.stepping.mixing import Aitken, Anderson

_MOST_PASSES = 8
_AGREEMENT = 0.25
"""Of a time step's tolerance. The error that such a lag leaves is several times smaller."""
_OF_SLOW_MODES = 0.2
"""A factor on that where particles flow, since the lag then falls more slowly."""
_SURFACE_WEIGHT = 0.25
"""An error at a surface diffuses away, and is not passed on from step to step. So does one under a
skin, before it reaches the surface."""


class Outcome(Enum):
    SOLVED = auto()
    CONTACT_LOST = auto()
    """An electrode has no reacting area left, so no potentials can carry the current."""
    NO_POTENTIALS = auto()
    NO_EQUILIBRIUM = auto()


class Cell:
    def __init__(self, case: Case, domain: CutDomain, survey: Survey) -> None:
        self.case, self.domain, self.work = case, domain, Work(Options(case.solver.petsc_options))
        self.space = SPACES[case.method](domain)
        self.pieces, size = of_pieces(case, self.space), (self.space.dim, survey.unknowns)
        self.mechanics: Mechanics | None = None
        if case.physics.mechanics:
            parts = displacements(case, self.space), features(case, SolidComponent)
            self.mechanics = Mechanics(
                self.pieces, *parts, self.work, is_direct=solves_directly(case, *size)
            )
        self.electrochemistry = chemistry = Electrochemistry(
            self.pieces,
            survey.circuit,
            features(case, ChemistryComponent),
            self.work,
            is_direct=solves_directly(case, *size, is_steady=False),
        )
        self.components: list[Component] = [*chemistry.components]
        self.components += self.mechanics.components if self.mechanics else []
        self.memories = [memory for each in self.components for memory in each.memory]
        self.inventory, self.stresses = chemistry.inventory, Stresses.none(domain)
        self.lags = case.physics.mechanics or case.materials.varies("conductivity")
        """Whether anything that the electrochemistry is given depends on its solution."""
        self._is_coupled, self._slack = False, 1.0
        self.misfit = 0.0
        """What the last solve left of the coupling's error, in the measure of `error`."""
        start = chemistry.values
        for each in chemistry.components:
            each.start(start)
        self.supply = min(each.supply for each in chemistry.components)
        """The charge, in C/m², that can be stripped from a metal electrode after time 0."""
        self.supply_on_charge = min(each.supply_on_charge for each in chemistry.components)
        held = [c for phase, c in self.inventory.capacities.items() if phase in PARTICLES]
        self.capacity = min(held or survey.foils)
        """All the sites of the smaller electrode, in C/m²."""
        displacement = self._assemble(self.mechanics, start) if self.mechanics else np.empty(0)
        self.place(Values(start, displacement, start))

    def _assemble(self, solid: Mechanics, start: Floats) -> Floats:
        """Press the cell, lock its frame, and bring it to its `start`. Returns the displacement."""
        held, assembled = self.case.mechanics, self.inventory.filled(start, materials.stress_free)
        self._swell(solid.values, assembled)
        if held.fabrication_pressure:
            fabricate(solid, held)
        if held.stack_stiffness:
            if held.stack_pressure and not solid.solve():
                raise SimulationError("the solid found no equilibrium under the stack pressure")
            solid.lock_frame(held.stack_stiffness, pulls=held.frame_pulls)
        if solid.system.unknowns.largest(way := start - assembled):
            precharge(solid, lambda share: self._swell(solid.values, assembled + share * way))
        return solid.values

    @property
    def metal_potential(self) -> float:
        return self.electrochemistry.surfaces.metal_potential

    @property
    def values(self) -> Values:
        displacement = self.mechanics.values if self.mechanics else np.empty(0)
        return Values(self.electrochemistry.values, displacement, self._swelling)

    def place(self, values: Values, lapse: Lapse = INSTANT) -> None:
        """At these values, so long after the last accepted step."""
        self.electrochemistry.move_to(values.electrochemistry)
        self.electrochemistry.rewind(lapse)
        if self.mechanics:
            self.mechanics.rewind(lapse)
        self._swell(values.displacement, values.swelling)
        self._hand_over()

    def age(self, before: Values, duration: float) -> None:
        """The cell has come here from `before` in this time."""
        for each in self.electrochemistry.components:
            each.age(before.electrochemistry, duration)

    def commit(self) -> tuple[bool, bool]:
        """Accept the present state. Whether a crack has run to get there, and whether one grew."""
        for each in self.electrochemistry.components:
            each.commit()
        if not (solid := self.mechanics):
            return False, False
        was_closed = solid.cracks.history[LARGEST_OPENING] == 0
        solid.commit()
        return solid.has_run, self.domain.total(
            solid.cracks.history[LARGEST_OPENING][was_closed]
        ) > 0

    def solve(self, needs_contact: bool, slack: float | None = 1.0) -> Outcome:
        """Each solve of the electrochemistry follows one of the mechanics, but for the first.

        They go on until they agree to within `slack` times the usual misfit. With none, only
        the electrochemistry is solved.
        """
        chemistry = self.electrochemistry
        if slack is None or not self.lags:
            return Outcome.SOLVED if chemistry.solve() else Outcome.NO_POTENTIALS
        kind, share = (Anderson, _OF_SLOW_MODES) if self.stresses.flow else (Aitken, 1)
        mixing, slack = kind(self.domain.comm, self.inventory.shares.sum(axis=0)), share * slack
        for passes in range(_MOST_PASSES + 1):
            if needs_contact and not self.has_contact():
                if passes == 1:
                    chemistry.keep_provisional()
                # Without a solve of its own, this step has no concentrations to offer.
                return Outcome.CONTACT_LOST if passes else Outcome.NO_POTENTIALS
            if not chemistry.solve(is_provisional=not passes):
                return Outcome.NO_POTENTIALS
            lag = chemistry.values - self._swelling
            self.misfit = self.error(lag)
            if passes == _MOST_PASSES or (
                passes and self.misfit <= slack * self._slack * _AGREEMENT
            ):
                break
            ahead = mixing.next(self._swelling, lag) if passes else self._swelling + lag
            if not self.equilibrate(ahead):
                return Outcome.NO_EQUILIBRIUM
        return Outcome.SOLVED

    def equilibrate(self, swelling: Floats) -> bool:
        solid = self.mechanics
        self._swell(solid.values if solid else np.empty(0), swelling)
        if solid and not solid.solve():
            return False
        # A crack that has run stops the reaction that drove it. If it could heal in the next pass,
        # the two problems would never agree.
        if solid and solid.has_run:
            solid.cracks.hold()
        self._hand_over()
        return True

    @contextmanager
    def uncracked(self, stride: float) -> Iterator[None]:
        """Meanwhile no crack is born, or opens further than its history says.

        The solves are only as exact as time steps need that are `stride` times the usual ones.
        """
        assert self.mechanics

        def choose(solid: Mechanics, may_crack: bool, stride: float) -> None:
            solid.cracks.may_crack = may_crack
            solid.expect_other_cracks()
            self.electrochemistry.slack = stride**1.5
            self._slack = solid.slack = stride**2

        try:
            choose(self.mechanics, False, stride)
            yield
        finally:
            choose(self.mechanics, self.case.physics.fracture, 1.0)

    def has_contact(self) -> bool:
        return self.electrochemistry.surfaces.can_react()

    def charging(self) -> dict[Phase, float]:
        """The current density that leaves each electrode of particles, and takes no lithium."""
        surfaces = self.electrochemistry.surfaces
        current = sum(each.charging() for each in self.electrochemistry.components)
        if np.isscalar(current):
            return dict.fromkeys(PARTICLES, 0.0)
        by_patch = (surfaces.batch.weights * current).sum(axis=1) / self.space.rows_per_flux
        return {phase: self.domain.total(by_patch[surfaces.phase == phase]) for phase in PARTICLES}

    def error(self, change: Floats) -> float:
        """The size of a change of the concentrations, where one is the tolerance.

        It is the largest root mean square: of x over each electrode, and in volts over the
        electrolyte and over each reacting surface.
        """
        surfaces = self.electrochemistry.surfaces
        volts = _SURFACE_WEIGHT * surfaces.inputs.ocv_slope * surfaces.lithium_of(change)
        on_surfaces = surfaces.wired_means(volts**2, weight=surfaces.contact).values()
        means = self.inventory.means(change**2)
        scales = {Phase.ELECTROLYTE: 2 * thermal_voltage(self.case.temperature)}
        bulk = 1 if surfaces.lithium is None else _SURFACE_WEIGHT
        squares = [mean * scales.get(phase, bulk) ** 2 for phase, mean in means.items()]
        squares += [mean[0] for mean in on_surfaces]
        squares += [each.size_of(change) ** 2 for each in self.electrochemistry.components]
        return float(np.sqrt(max(0.0, *squares))) / self.case.solver.tolerance

    def limits(self) -> dict[Ending, float]:
        """See `Component.limits`."""
        return {end: share for each in self.components for end, share in each.limits().items()}

    def has_collapsed(self) -> bool:
        """Whether the solid's solver has failed in a metal that gave way all at once."""
        return self.limits().get(Ending.DISTORTED, 0) > 1

    def is_torn(self) -> bool:
        """See `SolidComponent.is_torn`."""
        return bool(self.mechanics and any(each.is_torn() for each in self.mechanics.components))

    def solid_error(self) -> float:
        return self.mechanics.error() if self.mechanics else 0.0

    def _swell(self, displacement: Floats, swelling: Floats) -> None:
        self._swelling = swelling
        if self.mechanics:
            self.mechanics.place(displacement, self.electrochemistry.expansion(swelling))

    def _hand_over(self) -> None:
        if self._is_coupled and not self.lags:
            return
        with self.work.timed("assembly"):
            if self.mechanics:
                self.stresses = self.mechanics.stresses()
            self.electrochemistry.couple(self.stresses, self._swelling)
        self._is_coupled = True

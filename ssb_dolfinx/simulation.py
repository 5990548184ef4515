"""The solver as the rest of the program sees it."""

import gc
from collections.abc import Iterable, Iterator
from typing import Any

from petsc4py import PETSc

from ssb_dolfinx.analysis.detachment import Attachment
from ssb_dolfinx.analysis.diagnosis import warnings
from ssb_dolfinx.analysis.fields import Sampler
from ssb_dolfinx.analysis.particles import Particles
from ssb_dolfinx.analysis.readings import Meter
from ssb_dolfinx.analysis.unused import CapacityMeter
from ssb_dolfinx.arrays import Floats
from ssb_dolfinx.case import Case
from ssb_dolfinx.cutcell.domain import CutDomain
from ssb_dolfinx.cutcell.survey import Survey
from ssb_dolfinx.errors import SimulationError
from ssb_dolfinx.records import (
    Condition,
    Drive,
    Ending,
    FieldPart,
    ParticleReading,
    Reading,
    State,
    TimePoint,
    UnusedCapacity,
)
from ssb_dolfinx.stepping import storage
from ssb_dolfinx.stepping.cell import Cell
from ssb_dolfinx.stepping.control import Progress, StepController
from ssb_dolfinx.stepping.failures import explain
from ssb_dolfinx.stepping.stepper import Stepper

_STRIDE, _FIRST_SHARE = 5.0, 0.02
"""The time steps of a run whose only result is its charge."""
_MOST_REJECTED = 100
"""Then such a run gives up. It can crawl for hours where only cracks would relieve the solid."""


class Simulation:
    """A cell that operating conditions are applied to. Every method is collective."""

    def __init__(self, case: Case, domain: CutDomain, survey: Survey) -> None:
        # PETSc frees an earlier simulation's parallel objects only when all ranks ask it to.
        gc.collect()
        PETSc.garbage_cleanup(domain.comm)
        with PETSc.Log.Stage("Set-up"):
            self.cell = Cell(case, domain, survey)
        self.stepper = Stepper(self.cell)
        self._sampler = Sampler(self.cell)
        attachment = Attachment(self.cell, survey.circuit)
        self._meter = Meter(self.cell, attachment)
        self._particles = Particles(self.cell)
        self._capacity = CapacityMeter(self.cell, attachment.is_connected)
        self._progress = Progress()
        self._warnings: dict[str, None] = {}

    def follow(self, condition: Condition, resume: bool = False) -> Iterator[TimePoint]:
        """The consistent start, unless resuming, and then every time step up to an ending.

        After a `SimulationError` the cell is in its last good state.
        """
        controller = StepController(self.stepper, self._progress, condition)
        point = controller.advance() if resume else controller.start()
        if point.ending is not Ending.CONTACT_LOST:  # Both solvers have read their options.
            self._warnings |= dict.fromkeys(self.cell.work.options.warnings())
        while True:
            self._warnings |= dict.fromkeys(warnings(self.cell, point.ending))
            yield point
            if point.ending:
                return
            point = controller.advance()

    def read(self) -> Reading:
        return self._meter.read(self.stepper.now)

    def unused_capacity(self, voltage: float, direction: float) -> UnusedCapacity:
        """Within `voltage`, in the `direction` 1 of a discharge or −1 of a charge."""
        return self._capacity.read(voltage, direction)

    def charge_without_cracks(self, start: State, condition: Condition) -> float | None:
        """The net charge at the end of a condition, if every crack healed at its state `start`.

        None if that cannot be solved. The cell stays as it is.
        """
        now, first_step = self.state(), _FIRST_SHARE * self.stepper.now.elapsed
        try:
            with self.cell.uncracked(_STRIDE):
                self.restore(start.healed())
                progress = Progress(max(first_step, 2 * self._progress.step))
                controller = StepController(self.stepper, progress, condition, _STRIDE)
                controller.settle(condition.drive)
                while not controller.advance().ending:
                    if progress.rejected > _MOST_REJECTED:
                        return None
                return self.stepper.now.charge
        except SimulationError:
            return None
        finally:
            self.restore(now)

    def impedance(self, frequencies: Floats) -> dict[float, complex]:
        """In Ω m², about the present state and its current. That stays as it is."""
        from ssb_dolfinx.analysis.impedance.spectrum import impedance, spectrum_warnings

        now = self.stepper.now
        drive = Drive("current", now.current_density)
        try:
            # At the start and after a jump over cycles, the state is not yet in equilibrium.
            if not (trial := self.stepper.settle(drive)).has_state:
                raise SimulationError(explain(self.cell, trial.outcome, drive))
            found = impedance(self.cell, now.current_density, frequencies)
        finally:
            self.cell.place(now.values)
        self._warnings |= dict.fromkeys(spectrum_warnings(self.cell, frequencies, found))
        return dict(zip(frequencies.tolist(), found.tolist(), strict=True))

    def particles(self) -> list[ParticleReading]:
        return self._particles.read()

    def fields(self) -> Iterable[FieldPart]:
        return self._sampler.parts()

    def state(self) -> State:
        return storage.state_of(self.stepper, self._progress.step)

    def restore(self, state: State) -> None:
        self._progress.step = storage.restore(self.stepper, state)

    def view_log(self) -> bytes | None:
        return self.cell.work.options.view_log(self.cell.domain.comm)

    def statistics(self) -> dict[str, Any]:
        work = self.cell.work
        return {
            "time_steps": self._progress.accepted,
            "rejected_steps": self._progress.rejected,
            "newton_iterations": work.newton_iterations,
            "krylov_iterations": work.krylov_iterations,
            "seconds": work.stopwatch.seconds(),
            "warnings": list(self._warnings),
        }

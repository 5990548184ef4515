"""Variable-step BDF2, with an estimate of each step's error."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ssb_dolfinx.arrays import Floats
from ssb_dolfinx.model.chemistry.electrochemistry import ANY_VOLTAGE, Fence
from ssb_dolfinx.model.component import Lapse
from ssb_dolfinx.phases import PARTICLES
from ssb_dolfinx.records import Drive
from ssb_dolfinx.stepping.bdf import bdf, lapse_of
from ssb_dolfinx.stepping.cell import Cell, Outcome
from ssb_dolfinx.stepping.levels import Level, Values

LEVELS = 3
"""Accepted states that are kept: two for the formula, and one more for the predictor."""

_INSTANT = 1e-9  # s; a step so short that only the potentials can move
_CARE = 20.0
"""With the potentials at the start of a condition, which come from far and are solved for once."""
_DESCENTS = 3
"""An instant cannot be shortened, so a solid that is slow to settle goes on from where it got."""
_FIRST_STEP_SHARE = 0.02
"""A first step has no slope to predict with, so nearly all of its change is no error."""


@dataclass(frozen=True)
class Trial:
    outcome: Outcome
    level: Level
    error: float = 0.0
    """One is the tolerance."""

    @property
    def has_state(self) -> bool:
        """Whether `level` is new, and the cell is there."""
        return self.outcome in (Outcome.SOLVED, Outcome.CONTACT_LOST)


def extrapolation(times: Sequence[float], time: float) -> list[float]:
    """Lagrange's weights."""
    return [float(np.prod([(time - s) / (t - s) for s in times if s != t])) for t in times]


def combine[T: (float, Floats)](weights: Sequence[float], levels: Sequence[T]) -> T:
    """For weights that sum to one; what is equal in all levels stays exactly so."""
    last = levels[-1]
    pairs = zip(weights[:-1], levels[-len(weights) : -1], strict=True)
    return last + sum(weight * (level - last) for weight, level in pairs)


class Stepper:
    """Tries steps from the last accepted level, which nothing but `accept` changes."""

    def __init__(self, cell: Cell) -> None:
        self.cell = cell
        self.levels = [Level(cell.values, cell.electrochemistry.voltage)]
        self.started = 0.0
        self.smooth = 1
        """How many last levels may predict displacements and potentials, which cracks jolt."""
        self._tried: tuple[Level, Level, bool] | None = None
        """The start and the end of the last trial that was solved, and whether a crack ran."""

    @property
    def now(self) -> Level:
        return self.levels[-1]

    def reset_clock(self) -> None:
        self.started, self.levels = self.now.time, [replace(self.now, elapsed=0.0)]

    def settle(self, drive: Drive) -> Trial:
        """The equilibrium and the potentials that belong to the present concentrations."""
        cell, chemistry, now = self.cell, self.cell.electrochemistry, self.now
        held = now.values.electrochemistry
        cell.place(now.values)
        if not any(cell.equilibrate(held) for _ in range(_DESCENTS)):
            if not (now.time and (cell.has_collapsed() or cell.is_torn())):
                return Trial(Outcome.NO_EQUILIBRIUM, now)
            cell.place(now.values)  # The next time step says so, unless it leads back.
        if _needs_contact(drive) and not cell.has_contact():
            return Trial(Outcome.CONTACT_LOST, replace(now, values=cell.values))
        chemistry.begin(drive.at(now.elapsed), 1 / _INSTANT, held)
        if not chemistry.solve(care=_CARE):
            return Trial(Outcome.NO_POTENTIALS, now)
        current = chemistry.current_density
        chemistry.move_to(np.where(chemistry.is_potential, chemistry.values, held))
        level = replace(now, voltage=chemistry.voltage, current_density=current, values=cell.values)
        return Trial(Outcome.SOLVED, level)

    def attempt(
        self, drive: Drive, time: float, slack: float | None = 1.0, fence: Fence = ANY_VOLTAGE
    ) -> Trial:
        """A step to this `elapsed` time, with this `slack` of `Cell.solve`.

        With none, the solid stays where the last trial has left it.
        """
        cell, chemistry, now = self.cell, self.cell.electrochemistry, self.now
        times = [level.elapsed for level in self.levels]
        past = [level.values.electrochemistry for level in self.levels]
        tau, weights = bdf(times, time)
        predicted = combine(extrapolation(times, time), past)
        lapse = lapse_of(time - now.elapsed, times[-1] - times[-2] if times[1:] else None)
        if slack is None:
            chemistry.rewind(lapse)
        else:
            self._start_from(time, predicted, lapse)
        self._tried = None
        cell.age(now.values, time - now.elapsed)
        chemistry.begin(drive.at(time), 1 / tau, combine(weights, past), fence)
        outcome = cell.solve(_needs_contact(drive), slack)
        if outcome not in (Outcome.SOLVED, Outcome.CONTACT_LOST):
            return Trial(outcome, now)
        voltage, current = chemistry.voltage, chemistry.current_density
        # The charge follows the same formula as the lithium, so that the two balance exactly.
        charge = combine(weights, [level.charge for level in self.levels]) + tau * current
        energy = now.energy + (charge - now.charge) * (voltage + now.voltage) / 2
        # Milne's device: the corrector's error is this share of its distance from the predictor.
        share, change = tau / (time - times[0] + tau), chemistry.values - predicted
        is_first = len(times) == 1
        error = share * cell.error(change) * (_FIRST_STEP_SHARE if is_first else 1)
        error = max(error, cell.misfit * (outcome is Outcome.SOLVED), cell.solid_error())
        is_from_rest = is_first and drive.quantity == "current"
        volts = max(each.error(change, is_from_rest) for each in chemistry.components)
        error = max(error, share * volts / cell.case.solver.tolerance)
        charging = cell.charging()
        layers = (
            combine(weights, [level.layers[phase] for level in self.levels]) + tau * charging[phase]
            for phase in PARTICLES
        )
        clocks, projected = (self.started + time, time), now.projected + chemistry.projected
        level = Level(cell.values, voltage, current, *clocks, charge, energy, projected, *layers)
        if outcome is Outcome.SOLVED:
            self._tried = now, level, bool(cell.mechanics and cell.mechanics.has_run)
        return Trial(outcome, level, error)

    def accept(self, trial: Trial, *, restart: bool = False) -> None:
        """Of the trial that was made last. After a `restart` the formula forgets older levels."""
        self.cell.age(self.now.values, trial.level.elapsed - self.now.elapsed)
        has_run, has_grown = self.cell.commit()
        self.levels = [trial.level] if restart else [*self.levels, trial.level][-LEVELS:]
        self.smooth = min(self.smooth + 1, 1 if has_run else 2 if has_grown else LEVELS)

    def _start_from(self, time: float, predicted: Floats, lapse: Lapse) -> None:
        """Place the cell at a guess for `time`, whose concentrations are `predicted`."""
        chemistry, levels = self.cell.electrochemistry, self.levels[-self.smooth :]
        is_retry = False
        if self._tried and self._tried[0] is self.now:
            _, tried, has_run = self._tried
            reach = (time - self.now.elapsed) / (tried.elapsed - self.now.elapsed)
            # A crack that ran then might not have run yet, and a guess would keep it open.
            is_retry = reach < 2 and (reach > 1 or not has_run)
            levels = [*levels[-2:], tried] if is_retry else levels
        ahead = extrapolation([level.elapsed for level in levels], time)
        fields = zip(*(vars(level.values).values() for level in levels), strict=True)
        guess = Values(*(combine(ahead, each) for each in fields))
        start = self.now.values.electrochemistry
        change = (
            np.where(chemistry.is_potential | is_retry, guess.electrochemistry, predicted) - start
        )
        chemistry.move_to(start)
        for each in chemistry.components:
            each.restrain(start, change)
        share, _ = chemistry.safe_share(change)
        self.cell.place(replace(guess, electrochemistry=start + share * change), lapse)
        if not self.cell.has_contact():  # That is for a solve to find, and not for a guess.
            self.cell.place(self.now.values, lapse)


def _needs_contact(drive: Drive) -> bool:
    return drive.quantity != "voltage" and drive.value != 0

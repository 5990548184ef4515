"""Chooses the time steps under one operating condition, and lands on the limit that ends it."""

import math
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from ssb_dolfinx.arrays import Floats
from ssb_dolfinx.errors import SimulationError
from ssb_dolfinx.model.chemistry.electrochemistry import ANY_VOLTAGE
from ssb_dolfinx.periods import periods_in, round_off
from ssb_dolfinx.records import Condition, Drive, Ending, TimePoint
from ssb_dolfinx.stepping.cell import Outcome
from ssb_dolfinx.stepping.failures import exhaustion, explain
from ssb_dolfinx.stepping.levels import Level
from ssb_dolfinx.stepping.stepper import LEVELS, Stepper, Trial

LANDING = 5e-6
"""How near a step ends to its limit: in volts, or as a share of a current limit."""

_LANDING_SLACK = 0.002
"""Of the coupling, if a limit is missed. Through a contact that is being lost, what the usual one
leaves can move the voltage by more than `LANDING`."""
_NUDGE = 0.02
"""The share of the last time step by which the solid may lag as it lands."""
_COARSE_LANDING = 1e-4
"""The share of its duration by which a run with a stride may miss its limit."""
_FENCE = 0.15
"""In volts. Such a run gives up a step that gets so far past its limit, since there may be no
solution beyond. It then halves the way there."""
_FIRST_STEP = 0.1
"""In seconds. On the way to a limit at less than 1C it is longer in proportion, up to C/20."""
_SHORTEST_STEP = 1e-6  # s
_GROWTH = 2.0
_SAFETY = 0.9
_ACCEPTABLE = 1.5
_LARGEST_VOLTAGE_STEP = 0.03
_LARGEST_CHARGE_STEP = 0.03
"""These two keep the rows of a smooth run close enough to be joined by straight lines."""
_STEEP, _LONGEST_STRIDE = 3.0, 3.0
"""Where t dV/dt exceeds so many volts, as at the end of a discharge, an error in the voltage is
only a tiny shift in time. The steps there are longer, by up to this factor."""
_JUMP_SLOPE = 1e4
"""In volts per electrode's capacity. No smooth discharge curve is as steep."""
_JUMP_SHARE = 1e-3
"""The least relative change of the opening or of the contact that counts as a crack's run."""
_LEAST_JUMP = 1e-12
"""In metres, of the mean opening. A crack that is all but shut changes by a large share."""
_OVERSHOOT, _AT_REST = 0.005, 1.2
"""Shares of a limit of the model."""
_BRIEF = 3e-3
"""Of the time since a protocol step began."""
_TRICKLE = 1e-3 / 3600
"""C/1000, in capacities a second: the scale of a current limit of zero."""


@dataclass
class Progress:
    """What the step controller remembers besides the cell."""

    step: float = _FIRST_STEP
    accepted: int = 0
    rejected: int = 0


class _Done(Exception):
    """Ends the search for a limit."""


class StepController:
    """Its times count from the start of the condition."""

    def __init__(
        self, stepper: Stepper, progress: Progress, condition: Condition, stride: float = 1.0
    ) -> None:
        """With a `stride`, its steps are about that many times as long as the case asks for."""
        self._stepper, self._progress, self._condition = stepper, progress, condition
        self._stride = self._least_stride = stride
        self._sign = {"<": 1, ">": -1, None: math.copysign(1, condition.drive.value)}[
            condition.comparison
        ]
        self._too_late, self._fence = math.inf, ANY_VOLTAGE
        if stride > 1 and (limit := condition.cut_off) is not None:
            self._fence = (
                (limit - _FENCE, math.inf) if self._sign > 0 else (-math.inf, limit + _FENCE)
            )
        self._cell, self._capacity = stepper.cell, stepper.cell.capacity

    def start(self) -> TimePoint:
        self._stepper.reset_clock()
        trial, self._progress.step = self.settle(self._condition.drive), _FIRST_STEP
        if self._condition.duration is None and (current := abs(trial.level.current_density)):
            self._progress.step *= float(np.clip(self._capacity / (3600 * current), 1, 20))
        if trial.outcome is Outcome.CONTACT_LOST:
            return self._point(self._let_go())
        if self._margin(trial) <= LANDING:
            is_stripped = self._limit(trial.level)[1] is Ending.STRIPPED
            return self._point(Ending.STRIPPED if is_stripped else Ending.ALREADY_MET)
        return self._point(Ending.DURATION if self._condition.duration == 0 else None)

    def advance(self) -> TimePoint:
        """One accepted step."""
        stepper, before = self._stepper, self._stepper.now
        margin, reached = self._limit(before)
        if margin <= 0:  # As it may be once its cracks are healed.
            return self._point(reached)
        (end, output), limits = self._end_and_output(), self._cell.limits()
        self._stride = max(self._least_stride, min(self._steepness() ** (1 / 3), _LONGEST_STRIDE))
        trial, ending = self._step_towards(min(end, output))
        if not trial.has_state:
            self._cell.place(before.values)
            return self._point(ending)
        stepper.accept(trial)
        self._progress.accepted += 1
        self._progress.step = self._next_step(before, trial)
        beyond = self._near_the_limits(limits, trial.level.elapsed - before.elapsed)
        if trial.outcome is Outcome.CONTACT_LOST:
            ending = self._let_go()
        elif ending is None and self._margin(trial) <= LANDING:
            ending = self._limit(trial.level)[1]
        elif ending is None and trial.level.elapsed == end:
            ending = Ending.DURATION
        due = self._condition.period is None or trial.level.elapsed == output
        return self._point(ending or beyond, due=due)

    def _near_the_limits(self, before: dict[Ending, float], step: float) -> Ending | None:
        """The limit of the model that the last time step has gone on past. The next aims at one.

        A step that leads back from a limit is free to, and a rest may creep a little beyond.
        """
        drive = self._condition.drive
        most = _AT_REST if drive.quantity == "current" and not drive.value else 1.0
        for ending, share in self._cell.limits().items():
            if (gain := share - before[ending]) > 0:
                if share >= most:
                    return ending
                left = step * (most - share + _OVERSHOOT) / gain
                self._progress.step = min(self._progress.step, max(left, _SHORTEST_STEP))
        return None

    def _steepness(self) -> float:
        """On the way to a voltage limit, over both of the last steps: a crack may jolt one."""
        levels = self._stepper.levels
        if len(levels) < LEVELS or self._condition.cut_off is None:
            return 0.0
        slopes = np.diff([each.voltage for each in levels]) / np.diff([e.elapsed for e in levels])
        return float(np.abs(slopes).min() * levels[-1].elapsed / _STEEP)

    def _step_towards(self, goal: float) -> tuple[Trial, Ending | None]:
        """Try ever shorter steps until one is accurate, and not past a limit."""
        progress, now = self._progress, self._stepper.now
        span, cracks = goal - now.elapsed, self._cracks()
        longest = self._cell.case.solver.max_time_step or math.inf
        if (left := self._too_late - now.elapsed) > 10 * _COARSE_LANDING * now.elapsed:
            longest = min(longest, left / 2)
        while True:
            step = min(progress.step, longest)
            if math.isfinite(span):  # Equal steps leave no sliver before the goal.
                step = span / max(1, math.ceil(span / step - 1e-6))
            trial = self._attempt(goal if step == span else now.elapsed + step)
            is_shortest = step <= max(_SHORTEST_STEP, 1e-13 * now.elapsed)
            if trial.has_state and (trial.error <= _ACCEPTABLE or is_shortest):
                if self._margin(trial) >= -LANDING:
                    return trial, None
                if landed := self._land(trial, cracks):
                    return landed
            is_brief = is_shortest or step <= _BRIEF * now.elapsed
            if trial.outcome is Outcome.NO_EQUILIBRIUM and is_brief and self._cell.has_collapsed():
                return trial, Ending.DISTORTED
            if trial.outcome is Outcome.NO_EQUILIBRIUM and is_shortest and self._cell.is_torn():
                return trial, Ending.TORN
            if is_shortest:
                raise self._failure(trial.outcome)
            progress.rejected += 1
            shrink = _SAFETY / math.sqrt(trial.error) if trial.error > _ACCEPTABLE else 0.25
            if not trial.has_state and self._cell.electrochemistry.is_astray:
                self._too_late, shrink = now.elapsed + step, 0.5
            progress.step = step * max(shrink, 0.1)

    def _attempt(self, time: float, slack: float | None = 1.0) -> Trial:
        condition = self._condition
        trial = self._stepper.attempt(condition.drive, time, slack, self._fence)
        trial = replace(trial, error=trial.error / self._stride**3)
        # Nothing else would stop a current that the cell has no lithium left to carry.
        is_forced = (
            condition.cut_off is None
            and condition.drive.quantity != "voltage"
            and condition.drive.value
        )
        if is_forced and trial.outcome is Outcome.SOLVED and exhaustion(self._cell, margin=1e-5):
            return Trial(Outcome.NO_POTENTIALS, self._stepper.now)
        return trial

    def _land(self, beyond: Trial, before: Floats) -> tuple[Trial, Ending | None] | None:
        """Shorten a step that went past the limit. None if it takes several shorter ones.

        `before` are the `_cracks` at its start. Without them a steep voltage looks like a jump.
        """
        now, end, near = self._stepper.now, beyond.level.elapsed, LANDING
        ends = {now.elapsed: before, end: self._cracks()}
        if is_coarse := self._least_stride > 1:
            pace = (self._limit(now)[0] - self._margin(beyond)) / (end - now.elapsed)
            near = max(near, _COARSE_LANDING * pace * end)
        for slack in (1.0, _LANDING_SLACK):
            last, has_run = self._search(beyond, dict(ends), slack, near)
            if not last.has_state:
                return None
            # Where contact is being lost, the coupling's misfit alone can look like a run.
            is_sure = has_run and self._cell.mechanics and self._cell.mechanics.has_run
            if is_sure or is_coarse or abs(self._margin(last)) <= 10 * near:
                break
        if self._margin(last) > 10 * near and not is_coarse:
            return last, None
        ending, is_past = self._limit(last.level)[1], self._margin(last) < -10 * near
        is_long = last.level.elapsed - now.elapsed > _COARSE_LANDING * now.elapsed
        if is_past and is_long and last.outcome is Outcome.SOLVED and not (has_run or is_coarse):
            return None  # A long step can have two solutions, with a jump between them.
        is_jump = has_run and is_past and ending is Ending.VOLTAGE
        return last, Ending.CRACK_JUMP if is_jump else ending

    def _search(
        self, beyond: Trial, cracks: dict[float, Floats], slack: float, near: float
    ) -> tuple[Trial, bool]:
        """The last trial of Brent's method, and whether a crack ran between its last bounds."""
        from scipy.optimize import brentq  # Slow to import, and a timed step does without.

        now = self._stepper.now
        margins = {now.elapsed: self._limit(now)[0], beyond.level.elapsed: self._margin(beyond)}
        last, has_run = beyond, False

        def margin(time: float) -> float:
            nonlocal last, has_run
            if time not in margins:
                last = self._attempt(time, slack)
                if not last.has_state or abs(self._margin(last)) <= near:
                    raise _Done
                margins[time], cracks[time] = self._margin(last), self._cracks()
                last = self._nudged(last, near)
                if not last.has_state or abs(self._margin(last)) <= near:
                    raise _Done
                early = max(t for t, value in margins.items() if value > 0)
                late = min(t for t, value in margins.items() if value < 0)
                if self._least_stride > 1 and late - early <= _COARSE_LANDING * late:
                    raise _Done  # Its loose coupling may leave a jump in the voltage.
                passed = abs((late - early) * now.current_density) / self._capacity
                is_steep = margins[early] - margins[late] > _JUMP_SLOPE * passed
                has_run = not np.allclose(cracks[early], cracks[late], _JUMP_SHARE, _LEAST_JUMP)
                # At rest the voltage moves although no charge passes.
                if passed < 1e-5 and is_steep and not self._condition.comparison:
                    if has_run and time != late:
                        last = self._attempt(late, slack)
                    if has_run or slack == 1:
                        raise _Done
            return margins[time]

        with suppress(_Done):
            brentq(margin, now.elapsed, beyond.level.elapsed, xtol=1e-12, maxiter=60, disp=False)
        return last, has_run

    def _nudged(self, trial: Trial, near: float) -> Trial:
        """Go on by secants with the solid at rest, if it would hardly move before the limit.

        That is cheaper, and free of the noise that the coupling leaves in the voltage.
        """
        before, start = self._stepper.now, trial.level.elapsed
        room = _NUDGE * (start - before.elapsed) * self._cell.lags
        for _ in range(3):
            margin, level = self._margin(trial), trial.level
            fall = self._limit(before)[0] - margin
            if trial.outcome is not Outcome.SOLVED or abs(margin) <= near or not fall:
                break
            time = level.elapsed + margin * (level.elapsed - before.elapsed) / fall
            if abs(time - start) >= room:
                break
            before, trial = level, self._attempt(time, None)
        return trial

    def _cracks(self) -> Floats:
        """The mean contact and opening of each electrode's particles, and of all boundaries."""
        surfaces = self._cell.electrochemistry.surfaces
        opening = np.zeros_like(surfaces.contact)
        opening[surfaces.on_particle] = self._cell.stresses.faces.opening
        found = surfaces.wired_means(
            surfaces.contact, opening, weight=surfaces.on_particle[:, None].astype(float)
        )
        means = [np.empty(0), *found.values()]
        domain, contact = self._cell.domain, self._cell.electrochemistry.contact
        if domain.grains:
            weights = domain.patches.rule.weights[is_boundary := domain.is_boundary]
            sums = [
                domain.total(weights * each)
                for each in (1, contact[is_boundary], self._cell.stresses.boundaries.opening)
            ]
            means.append(np.array(sums[1:]) / (sums[0] or 1))
        return np.concatenate(means)

    def _let_go(self) -> Ending:
        """With no area to react on, the cycler is at its voltage limit and no current flows."""
        limit = self._condition.cut_off
        self.settle(Drive("current", 0.0) if limit is None else Drive("voltage", limit))
        return Ending.CONTACT_LOST

    def _margin(self, trial: Trial) -> float:
        return -1.0 if trial.outcome is Outcome.CONTACT_LOST else self._limit(trial.level)[0]

    def _limit(self, level: Level) -> tuple[float, Ending | None]:
        """How far the nearest limit is, negative beyond it, and the ending that it gives."""
        condition, sign = self._condition, self._sign
        limits: list[tuple[float, Ending | None]] = [(1e3, None)]
        if condition.voltage_limit is not None:
            limits.append((sign * (level.voltage - condition.voltage_limit), Ending.VOLTAGE))
        if condition.current_limit is not None:
            current, limit = level.current_density, condition.current_limit
            excess = sign * (current - limit) if condition.comparison else abs(current) - limit
            excess /= abs(limit) or _TRICKLE * self._capacity
            limits.append((excess / 20, Ending.CURRENT))
        if level.current_density:
            left = self._cell.supply - level.charge
            if level.current_density < 0:
                left = self._cell.supply_on_charge + level.charge
            limits.append((left / self._capacity, Ending.STRIPPED))
        return min(limits, key=lambda limit: limit[0])

    def _end_and_output(self) -> tuple[float, float]:
        duration, period = self._condition.duration, self._condition.period
        end = math.inf if duration is None else duration
        if period is None:
            return end, math.inf
        lead = self._stepper.started - self._condition.origin
        since = lead + self._stepper.now.elapsed
        output = period * (periods_in(since, period) + 1) - lead
        return end, end if abs(output - end) < round_off(lead + output, period) else output

    def _next_step(self, before: Level, trial: Trial) -> float:
        level, factors = trial.level, [_GROWTH]
        if trial.error:
            factors.append(_SAFETY * trial.error ** (-1 / 3))
        if swing := abs(level.voltage - before.voltage):
            factors.append(max(0.5, self._stride * _LARGEST_VOLTAGE_STEP / swing))
        if passed := abs(level.charge - before.charge) / self._capacity:
            factors.append(self._stride * _LARGEST_CHARGE_STEP / passed)
        return max((level.elapsed - before.elapsed) * min(factors), _SHORTEST_STEP)

    def settle(self, drive: Drive) -> Trial:
        """Make the present state consistent, and forget those before it."""
        trial = self._stepper.settle(drive)
        if not trial.has_state:
            raise self._failure(trial.outcome)
        self._stepper.accept(trial, restart=True)
        return trial

    def _failure(self, outcome: Outcome) -> SimulationError:
        now = self._stepper.now
        self._cell.place(now.values)
        reason = explain(self._cell, outcome, self._condition.drive)
        if self._cell.work.options.change_solvers:
            reason += "; or else the PETSc options that are set keep the solvers from converging"
        return SimulationError(f"at {now.time:.6g} s and {now.voltage:.4f} V, {reason}")

    def _point(self, ending: Ending | None, due: bool = True) -> TimePoint:
        now = self._stepper.now
        return TimePoint(now.time, now.voltage, now.current_density, due, ending)

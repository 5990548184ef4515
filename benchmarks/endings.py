"""Judges from a run's files alone whether it kept to its protocol, and told the truth of it.

A refusal for want of a path is judged from the geometry, with nothing of the cut grid.
"""

import csv
import json
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from ssb_dolfinx import Results, load_case
from ssb_dolfinx.case import Case
from ssb_dolfinx.constants import FARADAY
from ssb_dolfinx.geometry import Microstructure
from ssb_dolfinx.phases import CONDUCTORS, Phase

_VOLTS = 1e-4
"""How near its limit a step has to end."""
_SIDES = ("Negative", "Positive")
_NO_AREA = "cracks left no reacting area"
type Probe = Callable[[int, float], float]
"""The current density if the step of this index gave way to a hold at this voltage."""


@dataclass(frozen=True)
class Step:
    index: int
    text: str
    reason: str
    seconds: float
    rows: dict[str, NDArray[np.float64]]
    """With the last row of the step before, if there is one."""
    one_c: float
    reacting_share: float
    """At its end: the least of any electrode's interface that reacts."""
    stripped: float
    """By then, as a share of a layer of lithium."""
    case: Case

    def number(self, pattern: str) -> float:
        found = re.search(pattern.replace("#", r"([-+.\de]+)"), self.text)
        return float(found[1]) if found else np.nan

    @property
    def current(self) -> float:
        """The one that it asks for, if it is a charge or a discharge."""
        return self.number("at #C") * self.one_c * (-1 if self.text.startswith("Charge") else 1)

    @property
    def margins(self) -> NDArray[np.float64]:
        """How far each row's voltage is from the limit; negative beyond it."""
        return np.sign(self.current) * (self.rows["Voltage [V]"] - self.number("until # V"))

    def of_metals(self, quantity: str) -> NDArray[np.float64]:
        """At its end, for the metals that it has: the one that it strips comes first."""
        sides = _SIDES[:: -1 if self.rows["Current density [A.m-2]"][-1] < 0 else 1]
        found = np.array([self.rows.get(f"{s} metal {quantity}", [np.nan])[-1] for s in sides])
        return found[np.isfinite(found)]

    def last_rise(self, quantity: str) -> float:
        """In its last time step, and in the electrode where that is the larger."""
        columns = [values for name, values in self.rows.items() if quantity in name]
        return float(np.nanmax([values[-1] - values[-2:][0] for values in columns]))


def objections(folder: Path, probe: Probe) -> Iterator[str]:
    results, capacity = Results(folder), _capacity(folder)
    yield from _to_the_whole(results, capacity)
    yield from _to_the_metals(results, capacity)
    for step in _steps(results, capacity / 3600):
        for objection in _to_the_ending(step, probe):
            yield f"'{step.text}' ended with '{step.reason}', but {objection}"


def cycled_share(folder: Path) -> float:
    """Of the capacity. A cell that meets every limit at once has passed, but has proved little."""
    return float(np.ptp(_charge(Results(folder))) / _capacity(folder))


def has_wide_paths(cell: Microstructure) -> bool:
    """Whether ions and electrons can pass through the cell on paths that no grid may miss.

    Those are over 5/8 of a cell wide, and the lattice of a cut has half a cell or less. The samples
    are close enough to find a gap of a tenth of a cell, which parts two bodies.
    """
    shape = 16 * np.array(cell.cells)
    points = (np.indices(shape).reshape(cell.dim, -1).T + 0.5) / shape * cell.size
    phases = cell.phase_at(points).reshape(shape)
    eroded = partial(ndimage.minimum_filter, size=11, mode="nearest")
    dilated = partial(ndimage.maximum_filter, size=11, mode="nearest")

    def reached(kinds: tuple[Phase, ...], start: NDArray[np.bool_]) -> NDArray[np.bool_]:
        labels, _ = ndimage.label(eroded(np.isin(phases, kinds)))
        return np.asarray(dilated(np.isin(labels, labels[dilated(start) & (labels > 0)])))

    def electrode(kinds: tuple[Phase, ...], face: NDArray[np.bool_]) -> NDArray[np.bool_]:
        own = reached(CONDUCTORS, face) & np.isin(phases, kinds)
        return np.asarray(dilated(eroded(own, mode="constant")))

    first, last = (np.indices(shape)[0] == end for end in (0, shape[0] - 1))
    negatives = (Phase.ANODE, Phase.LITHIUM)
    negative = electrode(negatives, first) if np.isin(phases, negatives).any() else first
    ions = reached((Phase.ELECTROLYTE,), ndimage.binary_dilation(negative))
    return bool((ndimage.binary_dilation(ions) & electrode((Phase.CATHODE,), last)).any())


def _capacity(folder: Path) -> float:
    electrodes = json.loads((folder / "geometry.json").read_text())["electrodes"]
    return float(min([each["capacity"] for each in electrodes.values()] or _foils(folder)))


def _foils(folder: Path) -> list[float]:
    """In C/m². The grid finds a wave's volume only nearly, so the run's own thicknesses count."""
    results, metal = Results(folder), load_case(folder / "case.yaml").metal
    starts = (results[f"{side} metal thickness [um]"][0] for side in _SIDES)
    return [FARADAY * (metal.concentration or 0) * 1e-6 * each for each in starts if each > 1e-3]


def _to_the_metals(results: Results, capacity: float) -> Iterator[str]:
    """Faraday's law."""
    per_charge = 1e6 * load_case(results.folder / "case.yaml").metal.molar_volume / FARADAY
    for side, sign in zip(_SIDES, (1, -1), strict=True):
        thickness = results.timeseries.get(f"{side} metal thickness [um]", np.zeros(0))
        if np.isfinite(thickness).any():
            drift = np.ptp(thickness + sign * per_charge * _charge(results)) / per_charge / capacity
            if not drift <= 1e-4:
                yield f"the {side.lower()} metal is not as thick as its charge, by {drift:.2g}"


def _foil(folder: Path) -> float:
    """In C/m², at 12.97 cm³/mol."""
    layers = load_case(folder / "case.yaml").geometry.before
    thickness = sum(each.thickness for each in layers if each.phase == Phase.LITHIUM)
    return 96485 * thickness / 12.97e-6 or np.nan


def _charge(results: Results) -> NDArray[np.float64]:
    """In C/m², of a cell of 1 cm²."""
    return results["Discharge capacity [A.h]"] * 3600 / 1e-4


def _to_the_whole(results: Results, capacity: float) -> Iterator[str]:
    time, current = results["Time [s]"], results["Current density [A.m-2]"]
    if not np.isfinite([time, current, results["Voltage [V]"]]).all() or (np.diff(time) < 0).any():
        yield "the time series holds no numbers, or goes back in time"
    if (error := results["Lithium balance error"].max()) > 1e-8:
        yield f"the lithium balance is off by {error:.2g}"
    for name in ("Anode", "Cathode"):
        if (np.abs(results[f"{name} stoichiometry"] - 0.5) > 0.505).any():
            yield f"the {name.lower()} holds less lithium than none, or more than it has sites for"
        if (np.diff(results[f"{name} cracked fraction"]) < -1e-9).any():
            yield f"cracks in the {name.lower()} have healed"
    # Within each time step, the charge lies between what its two currents would pass.
    passed = np.diff(_charge(results))
    bounds = np.sort([current[:-1], current[1:]], axis=0) * np.diff(time)
    excess = np.abs(passed - passed.clip(*bounds))[np.diff(results["Step"]) == 0]
    if excess.sum() > 2e-3 * capacity:
        yield f"the charge is not that of the current, by {excess.sum() / capacity:.2%}"


def _steps(results: Results, one_c: float) -> Iterator[Step]:
    with (results.folder / "steps.csv").open(encoding="utf-8") as file:
        listed = list(csv.DictReader(file))
    particles, case = results.particles, load_case(results.folder / "case.yaml")
    for index, row in enumerate(listed):
        own = np.flatnonzero(results["Step"] == index + 1)
        rows = {name: v[max(own[0] - 1, 0) : own[-1] + 1] for name, v in results.timeseries.items()}
        start, end = float(row["Start time [s]"]), float(row["End time [s]"])
        is_last = (particles["Step"] == index + 1) & (particles["Time [s]"] == end)
        shares = [
            particles["Reacting area [um2]"][of].sum() / particles["Interface area [um2]"][of].sum()
            for name in set(particles["Electrode"])
            for of in [is_last & (particles["Electrode"] == name)]
        ]
        stripped = _charge(results)[own[-1]] / _foil(results.folder)
        words = row["Instruction"], row["Reason"]
        yield Step(index, *words, end - start, rows, one_c, min(shares, default=1), stripped, case)


def _to_the_ending(step: Step, probe: Probe) -> Iterator[str]:
    currents, margins = step.rows["Current density [A.m-2]"], step.margins
    least = step.number("until #C") * step.one_c
    if (margins[1:-1] < -_VOLTS).any() or (np.abs(currents[1:-1]) < 0.99 * least).any():
        yield "it had passed its limit before"
    driven = currents[1:-1] if step.reason == _NO_AREA else currents[1:]
    if (np.abs(driven / step.current - 1) > 1e-6).any():
        yield "another current flowed than it asks for"
    match step.reason:
        case "duration reached":
            asked = np.nansum([step.number("for # hour") * 3600, step.number("for # min") * 60])
            if abs(step.seconds - asked) > 1e-3:
                yield f"it took {step.seconds:g} s"
        case "voltage limit reached":
            if not abs(margins[-1]) <= _VOLTS:
                yield f"it is {margins[-1]:.3g} V short of it"
        case "current limit reached":
            # A crack that runs may take the current to well below the limit at once.
            floor = 0 if step.last_rise("dissipated energy") > 0 else 0.99
            if not floor <= abs(currents[-1]) / least <= 1.01:
                yield f"the current is {abs(currents[-1]) / least:.3g} times the limit"
        case "limit already met" if np.isnan(step.current):
            if step.seconds or not abs(currents[-1]) <= 1.01 * least:
                yield f"the current is {abs(currents[-1]) / least:.3g} times the limit"
        case "limit already met":
            if step.seconds or not margins[-1] <= _VOLTS:
                yield f"it is {margins[-1]:.3g} V short of it"
            elif (share := probe(step.index, step.number("until # V")) / step.current) > 1.01:
                yield f"held at that limit, the cell carries {share:.3g} times the current"
        case "a running crack took the voltage past its limit":
            if not margins[-1] < 0:
                yield f"it is {margins[-1]:.3g} V short of it"
            if not (step.last_rise("dissipated energy") > 0 and step.last_rise("mean opening") > 0):
                yield "no crack grew in its last time step"
        case reason if reason == _NO_AREA:
            if not step.reacting_share <= 1e-6:
                yield f"{step.reacting_share:.2g} of the interface still reacts"
            if not np.nanmax([v[-1] for name, v in step.rows.items() if "opening" in name]) > 0:
                yield "no crack is open"
        case "the metal electrode lost contact":
            if not step.of_metals("contact fraction").min(initial=1) <= 1e-3:
                yield "its metals are in contact"
        case "the metal changed its shape too much for a fixed grid":
            if not step.case.geometry.names(Phase.LITHIUM) or not step.seconds:
                yield "no foil has moved"
        case "the foil was stripped through at its thinnest place":
            waves = [1e6 * wave.amplitude for *_, wave in step.case.geometry.rough_layers()]
            if not step.of_metals("thickness [um]")[0] <= 1.1 * max(waves, default=0) + 0.01:
                yield "it is thicker than its roughness"
        case "the foil was stripped as deep as the pores at its surface":
            if not step.case.geometry.names(Phase.PORE):
                yield "it has none"
        case "the metal electrode ran out of lithium" if len(step.of_metals("thickness [um]")):
            # In/InLi keeps its indium, which is three quarters of it.
            metal, left = step.case.metal, step.of_metals("thickness [um]")[0]
            host = 1 - metal.molar_volume * (metal.concentration or 0)
            layers = (*step.case.geometry.before, *step.case.geometry.after)
            hosts = [1e6 * host * each.thickness for each in layers if each.phase == Phase.LITHIUM]
            if not np.isclose(left, [0, *hosts], rtol=0.02, atol=1e-3).any():
                yield f"{left:.3g} µm of metal are left"
        case "the metal electrode ran out of lithium":
            if not abs(step.stripped - 1) <= 1e-3:
                yield f"{step.stripped:.3g} of the lithium has been stripped"
        case (
            "walls began to pass through each other"
            | "the solid flowed further than a fixed grid can follow"
        ):
            if not any(v[-1] > 0 for name, v in step.rows.items() if name.endswith(" strain")):
                yield "nothing has flowed"
        case _:
            yield "that is no known reason"

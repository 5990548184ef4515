"""What a simulation is told and what it hands out. Data in SI units, but for geometry (µm)."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import Enum, StrEnum, auto
from typing import TYPE_CHECKING, Literal

import numpy as np
from numpy.typing import NDArray

from ssb_dolfinx.phases import Phase

if TYPE_CHECKING:  # The geometry is slow to import, and a report needs none of it.
    from ssb_dolfinx.geometry import Particle


@dataclass(frozen=True)
class Drive:
    """What the cycler holds: A/m², V, W/m² or Ω m², per cross-section and positive on discharge."""

    quantity: Literal["current", "voltage", "power", "resistance"]
    value: float
    slope: float = 0.0
    """Per second, of a ramp that has its mean `value` at the time `middle` since it began."""
    middle: float = 0.0

    def at(self, time: float) -> "Drive":
        return Drive(self.quantity, self.value + self.slope * (time - self.middle))


@dataclass(frozen=True)
class Condition:
    """A protocol step's operating condition; the first limit that is met ends it."""

    drive: Drive
    duration: float | None = None
    voltage_limit: float | None = None
    """Approached from above on discharge and from below on charge."""
    current_limit: float | None = None
    """Met when the magnitude of the current density has fallen to it."""
    period: float | None = None
    """Time steps land on every multiple of this, counted from the time `origin`."""
    origin: float = 0.0
    comparison: Literal["<", ">"] | None = None
    """If given, it instead ends on this side of its voltage or its signed current limit."""

    @property
    def cut_off(self) -> float | None:
        """The voltage past which the drive cannot take the cell."""
        return None if self.comparison else self.voltage_limit


class Ending(StrEnum):
    """Why a protocol step ended."""

    DURATION = "duration reached"
    VOLTAGE = "voltage limit reached"
    CURRENT = "current limit reached"
    ALREADY_MET = "limit already met"
    CRACK_JUMP = "a running crack took the voltage past its limit"
    CONTACT_LOST = "cracks left no reacting area"
    STRIPPED = "the metal electrode ran out of lithium"
    LET_GO = "the metal electrode lost contact"
    PIERCED = "the foil was stripped through at its thinnest place"
    PORES_CLOSED = "the foil was stripped as deep as the pores at its surface"
    DISTORTED = "the metal changed its shape too much for a fixed grid"
    WALLS_MET = "walls began to pass through each other"
    TORN = "the solid flowed further than a fixed grid can follow"
    SPECTRUM = "spectrum computed"


@dataclass(frozen=True)
class TimePoint:
    """An accepted state: the consistent start of a condition, or the end of a time step."""

    time: float
    voltage: float
    current_density: float
    due: bool
    """Whether this is an output time: a multiple of the period, or any step if there is none."""
    ending: Ending | None = None


@dataclass(frozen=True)
class ElectrodeReading:
    """Means over an electrode's particles, and over their interface with the electrolyte."""

    stoichiometry: float
    mean_pressure: float
    mean_traction: float
    peak_traction: float
    cracked_fraction: float
    mean_opening: float
    dissipated_energy: float = 0.0
    contact_fraction: float = 1.0
    """The share of the interface that is in contact now. A crack that has closed is."""
    starting_contact: float = 1.0
    """Under 1 in a pressed powder."""


@dataclass(frozen=True)
class MetalReading:
    """Of a foil, or of the film on a bare collector."""

    thickness: float
    """Its volume per cross-section."""
    contact_fraction: float
    mean_gap: float
    crowding: float | None
    """The peak current density over the mean; None at rest."""


@dataclass(frozen=True)
class GrainReading:
    """Of an electrode. The means are those of `ElectrodeReading`, by name; none without an area."""

    loose_fraction: float
    """Of its volume."""
    boundaries: Mapping[str, float]
    """Between the grains of a particle."""
    contacts: Mapping[str, float]
    """Between particles."""


@dataclass(frozen=True)
class ElectrodeLosses:
    """An electrode's parts of OCV − V, in volts. Like that, they are negative on charge."""

    electrolyte: float
    electronic: float
    reaction: float
    diffusion: float
    stress: float | None
    """None unless stress shifts the potential."""
    lost_contact: float
    """A part of `reaction`."""
    film: float | None
    """Another part of `reaction`; None if no interface has a resistance."""


@dataclass(frozen=True)
class Losses:
    """OCV − V, split by where the power is dissipated."""

    electrodes: Mapping[Phase, ElectrodeLosses]
    separator: float
    counter_electrode: float | None
    """Of lithium metal or an ideal electrode, in a half cell."""


@dataclass(frozen=True)
class UnusedCapacity:
    """The charge, in C/m², that a step has left. The first two lie within its end voltage."""

    disconnected: float
    connected: float
    beyond: float
    """What the windows of the materials hold beyond that voltage."""


@dataclass(frozen=True)
class Reading:
    """The whole cell at one time; the same on every rank."""

    time: float
    voltage: float
    current_density: float
    open_circuit_voltage: float
    charge: float
    """Net charge passed since the start, C/m², positive on discharge."""
    energy: float
    """Net energy delivered since the start, J/m²."""
    balance_error: float
    stack_stress: float
    """Mean normal stress on the face x = L, tension positive."""
    thickness_change: float
    electrodes: Mapping[Phase, ElectrodeReading]
    """A half cell has no anode here."""
    unprojected_error: float = 0.0
    """The balance errors of all time steps so far, each before its projection, added up."""
    losses: Losses | None = None
    inelastic_strains: Mapping[Phase, tuple[float, float]] = field(default_factory=dict)
    """The mean plastic and creep strain of each phase that yields or creeps."""
    grains: Mapping[Phase, GrainReading] = field(default_factory=dict)
    metals: Mapping[str, MetalReading] = field(default_factory=dict)
    """By their terminal, if their surfaces move."""

    @property
    def least_contact(self) -> float:
        """The share of its contact that is left to the kind of interface that has kept least."""
        shares = [
            each.contact_fraction / each.starting_contact for each in self.electrodes.values()
        ]
        for each in self.grains.values():
            shares += [
                means.get("contact_fraction", 1) for means in (each.boundaries, each.contacts)
            ]
        return min(shares, default=1.0)


@dataclass(frozen=True)
class ParticleReading:
    """The same on every rank. In two dimensions, a particle is 1 µm deep."""

    number: int
    """From 1, in the order of the microstructure's particles."""
    particle: "Particle"
    volume: float
    stoichiometry: float
    state_of_charge: float
    interface_area: float
    reacting_area: float
    """What both electrons and ions reach, times the share of contact that cracks have left."""
    cracked_fraction: float | None


@dataclass(frozen=True)
class Keyed:
    """This rank's share of a distributed array; keys come from grid positions, never from ranks."""

    keys: NDArray[np.integer]
    values: NDArray[np.float64]

    def at(self, keys: NDArray[np.integer]) -> NDArray[np.float64]:
        order = np.argsort(self.keys)
        return self.values[order[np.searchsorted(self.keys, keys, sorter=order)]]


class Jump(Enum):
    """What a jump over cycles does to a variable."""

    KEEP = auto()
    EXTRAPOLATE = auto()
    GROW = auto()
    """Extrapolate it, but never downwards, nor past its `most`."""


@dataclass(frozen=True)
class Variable:
    """A part of the state. Checkpoints and cycle jumps go by this declaration alone."""

    name: str
    """In a checkpoint, for good."""
    jump: Jump = Jump.KEEP
    default: float | None = 0.0
    """Its value at the start, and when a checkpoint lacks it. None if no checkpoint may."""
    most: float = math.inf
    is_of_cracks: bool = False
    """Whether it is zero again in a cell whose cracks are taken for healed."""
    pace: int = 0
    """Of the variables that change from cycle to cycle, the highest sets the pace of ageing."""
    is_hidden: bool = False
    """Whether the voltage may hide its error, so that a jump has to check it by itself."""


@dataclass(frozen=True)
class State:
    """All that a simulation needs to go on, in the middle of a protocol step too."""

    scalars: Mapping[str, float]
    """The same on every rank."""
    arrays: Mapping[str, Keyed]
    variables: Mapping[str, Variable] = field(default_factory=dict)
    """By their names in those."""

    def healed(self) -> "State":
        """With no memory of any crack."""
        fresh = {
            name: Keyed(array.keys, np.zeros_like(array.values))
            for name, array in self.arrays.items()
            if self.variables[name].is_of_cracks
        }
        return State(self.scalars, {**self.arrays, **fresh}, self.variables)


@dataclass(frozen=True)
class FieldPart:
    """This rank's share of one phase, cut sharply, or of the interface. It may be empty."""

    name: str
    """A phase's key, or `interface`."""
    points: NDArray[np.float64]
    boxes: NDArray[np.integer]
    """Corners of whole cells, x fastest: the order of VTK's pixel and voxel."""
    simplices: NDArray[np.integer]
    point_data: Mapping[str, NDArray[np.float64]]
    cell_data: Mapping[str, NDArray[np.float64]]
    """Boxes first, then simplices."""

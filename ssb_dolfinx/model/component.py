"""What a feature declares to the rest of the program. Each hook does nothing unless overridden.

A component adds `blocks` to one of the two problems, keeps its `memory`, adds to the `error` of a
time step, and has outputs. The case decides which exist; nothing else asks whether one does.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import sparse

from ssb_dolfinx.arrays import Floats, Ints
from ssb_dolfinx.case import Case
from ssb_dolfinx.fem.system import Block, System
from ssb_dolfinx.model.exchange import Expansion, Stresses
from ssb_dolfinx.phases import Phase
from ssb_dolfinx.records import Ending, Keyed, Variable


class Memory:
    """Internal variables in the shape of their `keys`, which come from places on the grid."""

    def __init__(self, keys: Ints, *variables: Variable) -> None:
        self.keys, self.variables = keys.astype(np.int64), variables
        self._arrays = {each.name: np.full(keys.shape, each.default) for each in variables}
        self._prefix = ""

    def __getitem__(self, variable: Variable) -> Floats:
        return self._arrays[variable.name]

    def __setitem__(self, variable: Variable, values: Floats) -> None:
        """Only in `commit`."""
        self._arrays[variable.name] = values

    def prefix(self, text: str) -> None:
        """Store them under other names, beside those of a component of the same kind."""
        self._prefix = text
        self.variables = tuple(replace(each, name=text + each.name) for each in self.variables)

    def state(self) -> dict[str, Keyed]:
        keys = self.keys.ravel()
        return {self._prefix + name: Keyed(keys, v.flatten()) for name, v in self._arrays.items()}

    def restore(self, arrays: Mapping[str, Keyed]) -> None:
        self._arrays = {name: arrays[self._prefix + name].at(self.keys) for name in self._arrays}


@dataclass(frozen=True)
class Lapse:
    """A time step, in which a variable gains `carried` times its last gain, and `tau` its rate."""

    duration: float = 0.0
    tau: float = 0.0
    carried: float = 0.0
    ratio: float = 0.0
    """Of its duration to that of the last one; zero if there is none to go by."""


INSTANT = Lapse()


@dataclass(frozen=True)
class Holding:
    """Parts of some pieces, one a row. The lithium of a part is Σ volumes · values[dofs]."""

    pieces: Ints
    dofs: Ints
    volumes: Floats
    """Relative to a cell's."""
    offsets: Floats
    """A point of each part, at which its particle is known."""


@dataclass(frozen=True)
class Couplings:
    """The parts of the stiffness and the mass that a component's `local` values have."""

    to_nodal: sparse.csr_array
    from_nodal: sparse.csr_array
    stiffness: sparse.csr_array
    mass: Floats


class Component:
    """Every hook is collective."""

    memory: Sequence[Memory] = ()

    @classmethod
    def is_in(cls, case: Case) -> bool:
        """Whether this case has the feature."""
        return True

    def blocks(self) -> Iterable[Block]:
        """Asked for once, when all components of the problem have been made."""
        return ()

    def rewind(self, lapse: Lapse) -> None:
        """Go back to the memory, for a time step of this length."""

    def moved(self, values: Floats) -> None:
        """The nodal unknowns of its problem have changed, to this local array."""

    def commit(self) -> None:
        """The time step is accepted: write the memory."""

    def on_faces(self) -> Mapping[str, Floats]:
        """Fields for ParaView, at the points of the patches that may crack."""
        return {}

    def on_metal(self) -> Mapping[str, Floats]:
        """Likewise, at the points where a metal electrode reacts."""
        return {}

    def on_pieces(self, phase: Phase) -> Mapping[str, Floats]:
        """Fields for ParaView's mesh of this phase, with a row for every piece. Not collective."""
        return {}

    def reading(self) -> Mapping[str, Mapping[Any, Any]]:
        """Attributes of the cell's `Reading`. Each is a mapping, to which others may add."""
        return {}

    def limits(self) -> Mapping[Ending, float]:
        """How far the present state has come towards each end of what it can stand for, of one."""
        return {}

    def warnings(self) -> Iterable[str]:
        """About the present state."""
        return ()


class SolidComponent(Component):
    has_exact_tangent = True
    """If not, a step leaves far more of an error than its linear solve does."""
    room = 1.0
    """A factor on its limits, with which the solid can be probed without changing for good."""

    def swell(self, expansion: Expansion) -> None:
        """Before it is `moved`."""

    def begin(self) -> None:
        """Newton's method does."""

    def follow(self, is_settled: bool) -> bool:
        """After each of its steps. Whether a crack has advanced on this rank."""
        return False

    def outdates_tangent(self) -> bool:
        """If its blocks are `FAST`, only such blocks are then assembled again."""
        return False

    def linearise(self) -> None:
        """Before the matrix is assembled."""

    def has_failed(self) -> bool:
        """Whether an equilibrium is beyond what the model can stand for."""
        return False

    def is_torn(self) -> bool:
        """Whether it has failed so because it had flowed too far before, and not under its load."""
        return False

    def add_stresses(self, state: Floats) -> None:
        """Fill in its rows, which are the pieces. See `Stresses.of`."""

    def hand_over(self) -> Mapping[str, Any]:
        """Further attributes of the `Stresses`."""
        return {}

    def error(self) -> float:
        """Of the time step, where one is the tolerance."""
        return 0.0


class ChemistryComponent(Component):
    """`values` are the local array of the nodal unknowns, and then each component's `local`."""

    local: Floats = np.empty(0)
    """Unknowns that belong to its elements alone, and that it condenses out itself."""
    local_keys: Ints = np.empty(0, dtype=np.int64)
    local_name = ""
    """In a checkpoint."""
    place = slice(0)
    """Of those among the `values`."""
    supply = supply_on_charge = np.inf
    """The net charge, in C/m², after which a discharge has to end, and a charge."""

    def start(self, values: Floats) -> None:
        """Complete these values, in which its `local` ones are NaN if they are not known."""

    def restrain(self, start: Floats, change: Floats) -> None:
        """Shorten its own part of a predicted change, where it could not bear all of it."""

    def begin(self, rate: float, history: Floats) -> None:
        """A step in which ∂/∂t = rate · (values − history)."""

    def expand(self, values: Floats, expansion: Expansion) -> None:
        """Fill in what these values do to the solid."""

    def couple(self, stresses: Stresses, values: Floats) -> None:
        """Take the stresses that belong to these values."""

    def age(self, before: Floats, duration: float) -> None:
        """The cell has come to its present values from these."""

    def prepare(self) -> None:
        """Before the residual is assembled."""

    def load(self, system: System) -> None:
        """Add to its `diagonal` and its `load`."""

    def step(self, change: Floats) -> None:
        """Newton's method is about to add this to the nodal unknowns."""

    def conclude(self) -> None:
        """It has converged."""

    def freeze(self) -> Floats:
        """In place of `prepare`, for a spectrum: take the `local` values as given.

        Returns their rows of the residual.
        """
        self.prepare()
        return np.empty(0)

    def couplings(self) -> Couplings | None:
        """After `freeze`, if it has `local` values."""
        return None

    def condense(self, rate: float) -> None:
        """After `freeze`: let the blocks' stiffness be that with the `local` values eliminated."""

    def contacts(self) -> Floats:
        """Shares of contact, and like factors. The matrix is kept while none changes by much."""
        return np.empty(0)

    def outdates_preconditioner(self) -> bool:
        return False

    def holdings(self) -> Iterable[Holding]:
        """Where it stores lithium."""
        return ()

    def charging(self) -> Floats | float:
        """The current that leaves the electrodes at the reacting points, and takes no lithium."""
        return 0.0

    def overpotential(self, eta: Floats) -> Floats | None:
        """The part of η at the reacting points that is left to the reaction, if it takes any."""
        return None

    def size_of(self, change: Floats) -> float:
        """Of a change of its `local` values that hold no lithium, as if it were one of x."""
        return 0.0

    def error(self, change: Floats, is_from_rest: bool) -> float:
        """In volts, of a time step that has ended so far from its prediction."""
        return 0.0

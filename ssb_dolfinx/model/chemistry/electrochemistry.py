"""Lithium and charge over one implicit time step, for given stresses and cracks."""

import weakref
from collections.abc import Callable, Sequence
from functools import cached_property

import numpy as np

from ssb_dolfinx.arrays import Floats, Ints, Mask
from ssb_dolfinx.case.sections.materials import Electrolyte
from ssb_dolfinx.cutcell.circuit import Circuit
from ssb_dolfinx.cutcell.pieces import COPIES
from ssb_dolfinx.fem.coarsening import hierarchy
from ssb_dolfinx.fem.numbering import SLOTS, Gauge, size_of
from ssb_dolfinx.fem.sampling import at_points
from ssb_dolfinx.fem.system import System
from ssb_dolfinx.linalg import preconditioners
from ssb_dolfinx.linalg.condensation import Condensation
from ssb_dolfinx.linalg.krylov import GMRES, LinearSolver, Tangent, Work
from ssb_dolfinx.linalg.multigrid import Multigrid
from ssb_dolfinx.linalg.newton import Newton
from ssb_dolfinx.model import materials
from ssb_dolfinx.model.batches import Batch
from ssb_dolfinx.model.chemistry.conduction import Conduction
from ssb_dolfinx.model.chemistry.cycler import Cycler
from ssb_dolfinx.model.chemistry.diffusion import Diffusion
from ssb_dolfinx.model.chemistry.inventory import Inventory
from ssb_dolfinx.model.chemistry.kept_jacobian import KeptJacobian
from ssb_dolfinx.model.chemistry.scalars import groups, scalars
from ssb_dolfinx.model.chemistry.surfaces import Surfaces
from ssb_dolfinx.model.chemistry.swelling import Swelling
from ssb_dolfinx.model.component import ChemistryComponent, Lapse
from ssb_dolfinx.model.exchange import Expansion, Stresses
from ssb_dolfinx.phases import PARTICLES, SOLIDS, Phase
from ssb_dolfinx.records import Drive

FINAL, PROVISIONAL = 2, 50
"""In tolerances, the last of Newton's steps. The first leaves about a twentieth of itself, and
the second an error that the next solve mends at once."""
_MOST_ITERATIONS = 60
_STALL = 0.15
"""Within a fence, an iteration that can take no more than this share of its step is the last."""
_WILD, _MOST_WILD = 2.0, 2
"""A whole step that is longer, in volts or shares, leads nowhere. So many are borne."""
_LARGEST_CHANGE = 0.1
"""Of the overpotential in one iteration, in volts: the reaction is exponential in it."""
_RELAXATION = 1.0
"""In seconds: the time step at which both measures of a held voltage's current count alike."""

type Fence = tuple[float, float]
"""The voltages beyond which Newton's method gives up."""
ANY_VOLTAGE = -np.inf, np.inf


class Electrochemistry:
    """A `Problem` in x, ce, φp, φe and the voltage. Its rows are currents per volume of a cell."""

    def __init__(
        self,
        every: Batch,
        circuit: Circuit,
        features: Sequence[Callable[["Electrochemistry"], ChemistryComponent]],
        work: Work,
        *,
        is_direct: bool,
    ) -> None:
        case, space, domain = every.case, every.space, every.domain
        self.pieces, self.circuit, self.rows_per_current = every, circuit, space.rows_per_flux
        self.layout = layout = scalars(case, space, circuit)
        unknowns, solids = layout.unknowns, domain.select(*SOLIDS)
        self.ions = unknowns.marked(layout.potential[domain.select(Phase.ELECTROLYTE)])
        self._cathode_side = unknowns.marked(layout.potential[solids[circuit.cathode_side[solids]]])
        self._cathode_side |= layout.is_cathode_link
        self.contact = np.broadcast_to(1.0, domain.patches.rule.weights.shape)
        """The share that cracks have left at the points of every patch between two conductors."""
        self.cycler, self.diffusion = Cycler(layout, space.rows_per_flux), Diffusion(every, layout)
        self.conduction, self.surfaces = Conduction(every, layout), Surfaces(every, layout, circuit)
        self.swelling = (
            Swelling(layout, self.diffusion, self.surfaces) if case.physics.mechanics else None
        )
        own = self.cycler, self.diffusion, self.swelling, self.conduction, self.surfaces
        self.components: list[ChemistryComponent] = [each for each in own if each]
        self.components += [feature(weakref.proxy(self)) for feature in features]
        self.size = unknowns.size
        for each in self.components:
            each.place = slice(self.size, self.size + each.local.size)
            self.size += each.local.size
        self.is_potential = np.pad(layout.is_potential, (0, self.size - unknowns.size))
        """Of the `values`."""

        self.system = System(
            unknowns,
            [block for each in self.components for block in each.blocks()],
            layout.fixed,
            1 / space.spacing.max() ** 2,
            constant=layout.is_unit,
            condensed=layout.is_local,
            cliques=self._cliques(solids),
        )
        self.sources: Floats | float = 0.0
        """A load on each of this rank's rows, for manufactured solutions."""
        dofs = np.stack([layout.concentration[solids], layout.potential[solids]])
        self._gauge = Gauge(space, solids, unknowns, dofs)
        self._tolerance, self.slack = case.solver.tolerance, 1.0
        self.linear = self._linear_solver(work, is_direct)
        self.jacobian = KeptJacobian(self.system, ~layout.is_potential)
        self._newton = Newton(self, _MOST_ITERATIONS, self.linear)
        self._is_provisional = self._is_over = False
        self._factorised_rate = 0.0
        self._fence: Fence = ANY_VOLTAGE
        self._wild, self._last_size, self._care = 0, np.inf, 1.0
        self._last_step = np.zeros(unknowns.owned)
        self.projected = 0.0
        """The lithium, in C/m², that the last solve had lost or gained before its projection."""
        self.move_to(self._equilibrium())

    @cached_property
    def inventory(self) -> Inventory:
        """Not before all components have been made."""
        holdings = [holding for each in self.components for holding in each.holdings()]
        return Inventory(self.pieces, self.layout, holdings, self.size)

    @cached_property
    def assembled(self) -> Floats:
        """Values with every active material free of stress."""
        return self.inventory.filled(self.values, materials.stress_free)

    @property
    def values(self) -> Floats:
        """See `ChemistryComponent`."""
        return np.concatenate(
            [self.system.values, *(each.local.ravel() for each in self.components)]
        )

    @property
    def voltage(self) -> float:
        return self.cycler.voltage(self.system)

    @property
    def is_astray(self) -> bool:
        return self.voltage < self._fence[0] or self.voltage > self._fence[1]

    @property
    def current_density(self) -> float:
        """Of the last solve."""
        if self.cycler.drive.quantity != "voltage":
            return self.cycler.current(self.voltage)
        # The cathode's reaction and the lithium that it gains agree if exact. What Newton's method
        # leaves of the first would pass a large charge in a long time step, and what it leaves of
        # the second would be a large current in a short one.
        reacting, mismatch = map(
            self._total, (self._cathode_side, self.inventory.stores[Phase.CATHODE])
        )
        return mismatch / (1 + _RELAXATION * self.system.rate) - reacting

    def move_to(self, values: Floats) -> None:
        for each in self.components:
            each.local.ravel()[:] = values[each.place]
        self._move_nodes(values)

    def rewind(self, lapse: Lapse) -> None:
        for each in self.components:
            each.rewind(lapse)

    def begin(self, drive: Drive, rate: float, history: Floats, fence: Fence = ANY_VOLTAGE) -> None:
        """Set up the step in which ∂/∂t = rate · (values − history)."""
        self._fence = fence
        is_alike = (drive.quantity == "voltage") == (self.cycler.drive.quantity == "voltage")
        if not (is_alike and rate / 4 < self._factorised_rate < 4 * rate):
            self.linear.expire()
            self._factorised_rate = rate
        self.cycler.drive = drive
        self.system.begin(rate, history)
        self.jacobian.moved(np.inf)
        for each in self.components:
            each.begin(rate, history)

    def expansion(self, values: Floats) -> Expansion:
        count = len(materials.swelling_of(self.pieces.case)[1])
        expansion = Expansion(np.ones((count, *self.layout.concentration.shape)))
        for each in self.components:
            each.expand(values, expansion)
        return expansion

    def couple(self, stresses: Stresses, values: Floats) -> None:
        """The stresses belong to these values."""
        for each in self.components:
            each.couple(stresses, values)

    def safe_share(self, change: Floats) -> tuple[float, float]:
        """The share of a change that the reaction can bear, and the size of its shift of η."""
        surfaces, share = self.surfaces, 1.0
        sampled = at_points(change, surfaces.dofs, surfaces.shapes)
        for _ in range(30):
            shifts = surfaces.overpotential_change(sampled, share)
            if (shift := self.system.unknowns.largest(shifts)) <= 1.1 * _LARGEST_CHANGE:
                squares = surfaces.wired_means(shifts**2, weight=surfaces.contact).values()
                return share, size_of(shift, max((each[0] for each in squares), default=0) ** 0.5)
            share *= max(_LARGEST_CHANGE / shift, 0.3)
        return 0.0, shift

    def solve(self, is_provisional: bool = False, care: float = 1.0) -> bool:
        """A provisional solve is one that another will follow, and check.

        With `care`, its tolerances are that many times smaller.
        """
        self._is_provisional, self._care, self._wild = is_provisional, care, 0
        converged = self._newton.solve(self.system.values[: self.system.unknowns.owned])
        self._is_over = False
        if not converged:
            self.linear.expire()
            self.jacobian.forget()
        elif not is_provisional:
            self._conclude()
        return converged

    def keep_provisional(self) -> None:
        """Take the last solve for final, since none can follow it."""
        self.residual(self.system.values[: self.system.unknowns.owned])
        self._conclude()

    def residual(self, values: Floats) -> Floats:
        if (local := self.system.elsewhere(values)) is not None:
            self._move_nodes(local)
        if self._is_over:  # Nothing needs the last residual of a provisional solve.
            return np.zeros(len(values))
        for each in self.components:
            each.prepare()
        return self.nodal_residual()

    def nodal_residual(self) -> Floats:
        """For the inputs that the components have now."""
        system = self.system
        system.forget()
        system.diagonal[:], system.load[:] = 0, self.sources
        for each in self.components:
            each.load(system)
        self._rows = system.internal() - self.sources
        return system.residual()

    def tangent(self) -> Tangent:
        if any(each.outdates_preconditioner() for each in self.components):
            self.linear.expire()
        contact = np.concatenate([each.contacts() for each in self.components])
        return Tangent(lambda: self.jacobian.fill(contact))

    def search(
        self, step: Floats | None, residual: Floats, iteration: int
    ) -> tuple[Floats | None, bool]:
        if step is None or self.is_astray:
            return None, False
        share, shift = self.safe_share(change := -self.system.unknowns.spread(step))
        peak, size = self._gauge(step)
        size = self._care * max(size, shift)
        self._wild += share == 1 and peak > _WILD
        if self._wild > _MOST_WILD or (share < _STALL and self._fence != ANY_VOLTAGE):
            return None, False
        enough = self._tolerance * (PROVISIONAL if self._is_provisional else self.slack * FINAL)
        is_last = share == 1 and size <= enough
        self._is_over = is_last and self._is_provisional
        # A rough diffusivity can send Newton's method to and fro, across the solution.
        is_slow = iteration >= 2 and not is_last and size > self._last_size / 2
        if is_slow and self.system.unknowns.dot(step, self._last_step) < 0:
            share = min(share, 0.5)
        self.jacobian.moved(size)
        if not is_last and (iteration % 3 == 2 or (iteration and size > self._last_size)):
            self.jacobian.forget()
        self._last_size, self._last_step = size, step
        for each in self.components:
            each.step(share * change)
        return share * step if share else None, is_last

    def _move_nodes(self, values: Floats) -> None:
        self.system.move_to(values)
        for each in self.components:
            each.moved(self.system.values)

    def _total(self, rows: Mask) -> float:
        """The sum of these rows of the last residual, as a current density."""
        return self.system.unknowns.dot(rows, self._rows) / self.rows_per_current

    def _conclude(self) -> None:
        self.restore_balance()
        for each in self.components:
            each.conclude()

    def restore_balance(self) -> None:
        """Solve exactly for the three modes that carry the total lithium of each phase.

        In these sums of equations the reaction cancels, so each is linear in one mean
        concentration. Lithium is then conserved to round-off, and not to Newton's tolerance.
        """
        through = self._total(self._cathode_side) + self.current_density
        ions = self._total(self.ions)
        case, inventory, rate = self.pieces.case, self.inventory, self.system.rate
        electrolyte: Electrolyte = case.materials.of(Phase.ELECTROLYTE)
        reaction = {
            Phase.CATHODE: through,
            Phase.ANODE: -ions - through,
            Phase.ELECTROLYTE: materials.salt_share(electrolyte, case) * ions,
        }
        values, self.projected = self.values, 0.0
        for phase, capacity in inventory.capacities.items():
            excess = self._total(inventory.stores[phase]) - reaction[phase]
            values[inventory.stores[phase]] -= excess / (rate * capacity)
            self.projected += abs(excess) / rate
        self.move_to(values)

    def _equilibrium(self) -> Floats:
        case = self.pieces.case
        values = np.where(self.is_potential, 0.0, 1.0)
        values = self.inventory.filled(values, lambda m, _: m.initial_stoichiometry)
        ocv = dict.fromkeys(PARTICLES, case.counter_potential)
        for region in self.pieces.domain.kinds(*PARTICLES).values():
            material = case.materials.of_region(region)
            curve = material.curve_at(case.temperature)
            ocv[region.phase] = float(curve.potential(material.initial_stoichiometry))
        values[np.flatnonzero(self.ions)] = -ocv[Phase.ANODE]
        values[np.flatnonzero(self._cathode_side)] = ocv[Phase.CATHODE] - ocv[Phase.ANODE]
        return values

    def _cliques(self, solids: Ints) -> list[Ints]:
        """Condensing the jumps, if there are any, couples all unknowns of a cut cell."""
        layout, pieces = self.layout, self.pieces.domain.pieces
        cut = solids[pieces.is_cut[solids] & layout.is_local.any()]
        dofs = np.hstack([layout.concentration[cut], layout.potential[cut]])
        starts = np.flatnonzero(np.diff(pieces.key[cut] // COPIES)) + 1
        return [np.unique(cell) for cell in np.split(dofs, starts)]

    def _linear_solver(self, work: Work, is_direct: bool) -> LinearSolver:
        layout, matrix, space = self.layout, self.system.matrix, self.pieces.space
        chosen, condensation = work.options.chosen("electrochemistry"), None
        if space.domain.total(layout.is_local):
            dofs = np.flatnonzero(layout.is_local & ~layout.fixed)
            condensation = Condensation(
                matrix, dofs, layout.unknowns.keys[dofs] // (SLOTS * COPIES)
            )
        preconditioner: preconditioners.Preconditioner
        # Multigrid understates the error: a little on small cuts, and much where it takes the
        # potentials and the concentrations in turn, and these nearly cancel.
        if is_direct:
            preconditioner = preconditioners.direct(matrix, space.dim, chosen, is_symmetric=False)
            reduction, floor = 2e-2, 1e-2
        else:
            labels = np.where(matrix.fixed, -1, groups(space.domain, self.circuit, layout))
            if preconditioners.replaces_multigrid(chosen):
                fields = {"potentials": layout.is_potential, "concentrations": ~layout.is_potential}
                preconditioner = preconditioners.aggregation_by_field(matrix, fields, labels)
                reduction, floor = 1e-3, 5e-5
            else:
                levels = hierarchy(space, matrix, labels, to_constants=True)
                preconditioner = Multigrid(matrix, levels, chosen, is_symmetric=False)
                reduction, floor = 2e-2, 0.05
        tolerances = reduction, floor * self._tolerance
        return LinearSolver(
            "electrochemistry",
            matrix,
            GMRES,
            preconditioner,
            tolerances,
            work,
            condensation=condensation,
        )

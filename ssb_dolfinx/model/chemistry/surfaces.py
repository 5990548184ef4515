"""The reacting surfaces of the electrodes."""

import math
from collections.abc import Callable, Iterable
from functools import cached_property

import numpy as np

from ssb_dolfinx.arrays import Floats, Ints, Mask
from ssb_dolfinx.case import Case
from ssb_dolfinx.case.sections.materials import Electrolyte, Lithium, Particle
from ssb_dolfinx.constants import BOLTZMANN, FARADAY
from ssb_dolfinx.cutcell.circuit import Circuit
from ssb_dolfinx.fem.kernel import Kernel
from ssb_dolfinx.fem.sampling import at_points
from ssb_dolfinx.fem.smoothing import Smoother
from ssb_dolfinx.fem.system import Block, Change
from ssb_dolfinx.fem.tables import Function
from ssb_dolfinx.forms.kinetics import Reaction, SurfaceLaw, reaction
from ssb_dolfinx.forms.transport import stress_factor, thermal_voltage
from ssb_dolfinx.model import materials
from ssb_dolfinx.model.batches import Batch
from ssb_dolfinx.model.chemistry.contact import ContactLoss
from ssb_dolfinx.model.chemistry.overshoot import Overshoot
from ssb_dolfinx.model.chemistry.scalars import Scalars
from ssb_dolfinx.model.component import ChemistryComponent
from ssb_dolfinx.model.exchange import Stresses
from ssb_dolfinx.phases import CONDUCTORS, ELECTRODES, PARTICLES, Phase

type Rows = Ints | slice
ALL = slice(None)

_TANGENT_REACH = (1e-5, 1e-3)
"""A change of x over which U is as good as straight: at the wall, and far from it."""
_WALL = 0.02
NO_CONTACT = 1e-14


def _speed(material: Particle | Lithium, case: Case) -> float:
    return material.speed(material.reaction_activation_energy, case.temperature)


def rate_constant(material: Particle, case: Case) -> float:
    """𝔽 k c_max; zero if the material gives its exchange current instead."""
    return (
        FARADAY
        * (material.rate_constant or 0)
        * material.max_concentration
        * _speed(material, case)
    )


def exchange_current(material: Particle, case: Case) -> Function:
    """i₀(x); zero if the material gives a rate constant instead."""
    return materials.in_x(material, "exchange_current_density", _speed(material, case))


class Surfaces(ChemistryComponent):
    """The patches between an electrode and the electrolyte. Arrays are by patch and point.

    Other components may add `laws`, `shifts` and `implicit` steps, and take over the `lithium`.
    """

    def __init__(self, every: Batch, layout: Scalars, circuit: Circuit) -> None:
        case, domain, self._layout = every.case, every.domain, layout
        patches = domain.between(CONDUCTORS, (Phase.ELECTROLYTE,))
        self.patches = patches = patches[circuit.reacts[patches.pieces[:, 0]]]
        self.batch = batch = every.between(patches)
        electrode, electrolyte = patches.pieces.T
        self.on_particle = np.isin(domain.pieces.phase[electrode], PARTICLES)
        self.phase = np.where(self.on_particle, domain.pieces.phase[electrode], Phase.LITHIUM)
        """A bare collector counts as the lithium that is plated on it."""
        self.is_wired = (circuit.negative | circuit.positive)[electrode] & circuit.ionic[
            electrolyte
        ]
        self._has_loose = not self.is_wired.all()
        self._wired_area = area = patches.rule.weights * self.is_wired[:, None]
        self._of_electrode = 1.0 * np.equal.outer(ELECTRODES, self.phase.repeat(area.shape[1]))
        kinds = domain.pieces.kind[electrode]
        self.regions = [
            (region, kinds == kind) for kind, region in domain.kinds(*PARTICLES).items()
        ]
        """For each active material: a region of it, and which patches are its."""
        self.shapes, fields = batch.shapes, (layout.concentration, layout.potential)
        self.dofs = np.stack([f[side] for side in (electrode, electrolyte) for f in fields], axis=1)

        metal = case.materials.lithium
        self.inputs = Reaction(
            thermal_voltage(case.temperature),
            batch.of(Particle, lambda m, _: m.transfer_coefficient)
            + ~self.on_particle * metal.transfer_coefficient,
            batch.of(Electrolyte, materials.salt_share),
            batch.of(Particle, rate_constant)
            * batch.of(Electrolyte, lambda m, _: math.sqrt(m.concentration)),
            ~self.on_particle * (_speed(metal, case) * metal.exchange_current_density),
            *np.zeros((5, *area.shape)),
        )
        self.starting_contact = domain.starting_contact[electrode, None]
        self.inputs.contact = self.starting_contact * np.ones(area.shape)
        measured = batch.of(Particle, lambda m, _: m.measured_contact)
        self.measured_contact = np.where(domain.nodes[electrode] < 0, 1, measured)
        """What the material's values already hold of a pressed powder's loss of contact."""
        self._ocv = batch.tables(Particle, materials.open_circuit)
        self._exchange = batch.tables(Particle, exchange_current)
        self._loss = ContactLoss(batch[self.on_particle])
        self._overshoot: Overshoot | None = None
        if case.may_crack and not case.solver.skin:
            self._overshoot = Overshoot(patches.key, area.shape[1])
            self.memory = [self._overshoot.memory]
        volumes = batch[self.on_particle].of(Particle, lambda m, _: m.reaction_activation_volume)
        self._activation = (
            case.physics.stress_dependent_reaction * volumes / (BOLTZMANN * case.temperature)
        )

        self.laws: dict[SurfaceLaw, object] = {}
        """Each with its record of inputs."""
        self.shifts: list[Callable[[Floats, Rows], tuple[Floats, Floats]]] = []
        """What is taken off U at some x, and its slope."""
        self.implicit: list[Callable[[Rows], None]] = []
        """They solve for their inputs, once those of the reaction are set."""
        self.lithium: Floats | None = None
        self.lithium_at: Ints | None = None
        """The x on particles' patches, and its place among the values, if not the bulk's."""
        self.resolution = float(every.space.spacing[0])
        """The least depth under a surface that the unknowns tell apart."""
        self.metal_potential = case.counter_potential
        """Of a `lithium` phase or a counter electrode, under the present pressure."""
        self.area_ratio = np.ones(len(self.phase))
        """Of each patch as it is now, where a particle flows, to the patch as it is drawn."""
        self.has_electrons: Mask | bool = True
        """By patch: false where cracks between grains have cut them off."""

    @cached_property
    def kernel(self) -> Kernel:
        term = reaction(self.batch.space.dim, tuple(self.laws))
        return Kernel(term, self.batch, self.inputs, *self.laws.values())

    @cached_property
    def smoother(self) -> Smoother:
        """Not at the potentials, which with ideal wiring are all one unknown."""
        return Smoother(self.batch.space, self._layout.unknowns, self.dofs[:, 0], self.patches.rule)

    def block_of(
        self, kernel: Kernel, stiffness: Change | None, mass: Change | None = None
    ) -> Block:
        return Block(
            kernel, self.dofs.reshape(len(self.dofs), 4 * self.dofs.shape[2]), stiffness, mass
        )

    def blocks(self) -> Iterable[Block]:
        return [self.block_of(self.kernel, Change.FAST)]

    def begin(self, rate: float, history: Floats) -> None:
        self.inputs.wall = _WALL

    def freeze(self) -> Floats:
        """A spectrum needs the true stiffness."""
        self.inputs.wall = 0.0
        return super().freeze()

    def moved(self, values: Floats) -> None:
        self._values, self._is_known = values, False
        vars(self).pop("traces", None)

    def couple(self, stresses: Stresses, values: Floats) -> None:
        contact, factor = np.ones(self.contact.shape), np.ones(len(self.phase))
        contact[self.on_particle] = self._loss(stresses.faces.opening)
        if self._overshoot:
            self._overshoot.is_apart = is_apart = contact < NO_CONTACT
            contact[is_apart] = 0
        factor[self.on_particle] = stress_factor(self._activation * stresses.faces.reaction_stress)
        if stresses.flow:
            self.area_ratio[self.on_particle] = stresses.flow.area
            factor *= self.area_ratio
        self.inputs.contact = contact * self.starting_contact
        self.inputs.factor, self._is_known = factor / self.measured_contact, False

    def commit(self) -> None:
        if self._overshoot:
            self._overshoot.commit(self.traces[0])

    def forget(self) -> None:
        """An input of an `implicit` step has changed."""
        self._is_known = False

    def prepare(self) -> None:
        if not self._is_known:
            self._is_known, self.inputs.x[:] = True, self.traces[0]
            if self.lithium is not None:
                self.inputs.x[self.on_particle] = self.lithium
            self.react(ALL)

    def react(self, rows: Rows) -> None:
        """Bring the inputs of these patches to their `x`."""
        inputs, x = self.inputs, self.inputs.x[rows]
        inputs.ocv[rows], inputs.ocv_slope[rows] = self.open_circuit(x, rows)
        inputs.exchange[rows], inputs.exchange_slope[rows] = self._exchange.derivatives(x, 2, rows)
        for solve in self.implicit:
            solve(rows)

    def open_circuit(self, x: Floats, rows: Rows = ALL) -> tuple[Floats, Floats]:
        at, moves = self._overshoot.excused(x, rows) if self._overshoot else (x, True)
        if self._has_loose:  # They have no current to stop, and would follow a wall by volts.
            at = np.where(self.is_wired[rows, None], at, x.clip(0, 1))
            moves = np.where(self.is_wired[rows, None], moves, at == x)
        potential, slope = self._ocv.derivatives(at, 2, rows)
        slope *= moves
        potential[~self.on_particle[rows]] = self.metal_potential
        for each in self.shifts:
            shift, tangent = each(x, rows)
            potential, slope = potential - shift, slope - tangent
        return potential, slope

    def contacts(self) -> Floats:
        return (self.contact * np.reshape(self.inputs.factor, (-1, 1))).ravel()

    @property
    def contact(self) -> Floats:
        return self.inputs.contact

    @property
    def reacting(self) -> Floats:
        """The share of the area that can react, if it `is_wired`."""
        return self.contact * self.has_electrons

    def can_react(self) -> bool:
        """Whether every electrode has an area left that could carry a current.

        A particle that has lost its electrons may still pass it on, through a pocket of electrolyte
        to one that has not.
        """
        is_cut_off, is_pocket = ~np.asarray(self.has_electrons), ~self.is_wired[:, None]
        shares = self.wired_means(self.reacting, self.contact * is_cut_off)
        in_pockets = is_pocket * self.reacting

        def is_bridged(phase: Phase) -> bool:
            return self.batch.domain.total(in_pockets[self.phase == phase] > NO_CONTACT) > 0

        return all(
            own > NO_CONTACT or (cut_off > NO_CONTACT and is_bridged(phase))
            for phase, (own, cut_off) in shares.items()
        )

    @cached_property
    def traces(self) -> Floats:
        """The bulk's x, φp, ce / ce₀ and φe, along the first axis."""
        return at_points(self._values, self.dofs, self.shapes)

    @property
    def present(self) -> Reaction:
        """The inputs, with the x that reacts and U there."""
        self.prepare()
        return self.inputs

    def currents(self, rows: Rows = ALL) -> Floats:
        """Out of the electrodes, and the derivatives of the form `current`, on a first axis."""
        self.prepare()
        found = self.kernel.values("current", self.kernel.everyone[rows])
        return np.moveaxis(found.reshape(len(found), self.contact.shape[1], 4), 2, 0)

    def lithium_of(self, values: Floats) -> Floats:
        """The x that reacts."""
        x = at_points(values, self.dofs[:, :1], self.shapes)[0]
        if self.lithium_at is not None:
            x[self.on_particle] = values[self.lithium_at]
        return x

    def overpotential_change(self, change: Floats, share: float) -> Floats:
        """For a share of a change of the `traces`. An x that is solved for locally takes none."""
        shift = np.zeros(self.contact.shape)
        if self.lithium is None:
            given, step = self.present, share * change[0]
            shift = given.ocv_slope * step
            reach = np.clip((0.5 - np.abs(given.x - 0.5)) / 20, *_TANGENT_REACH)
            if len(rows := np.flatnonzero((np.abs(step) > reach).any(axis=1))):
                shift[rows] = (
                    self.open_circuit(given.x[rows] + step[rows], rows)[0] - given.ocv[rows]
                )
        return share * (change[1] - change[3]) - shift

    def wired_means(self, *values: Floats, weight: Floats | float = 1.0) -> dict[Phase, Floats]:
        """For each electrode, means over the area that both electrons and ions reach."""
        weights = self._wired_area * weight
        by_point = np.array([(weights * each).ravel() for each in (1.0, *values)])
        sums = self.batch.domain.comm.allreduce(self._of_electrode @ by_point.T)
        return {p: row[1:] / row[0] for p, row in zip(ELECTRODES, sums, strict=True) if row[0] > 0}

"""Diffusion of lithium within the phases that store it."""

from collections.abc import Iterable

import numpy as np

from ssb_dolfinx.arrays import Floats
from ssb_dolfinx.case.sections.materials import Host
from ssb_dolfinx.constants import BOLTZMANN
from ssb_dolfinx.fem.kernel import Kernel
from ssb_dolfinx.fem.sampling import Spans
from ssb_dolfinx.fem.system import Block, Change
from ssb_dolfinx.forms.stabilisation import Ghost, storing_ghost_penalty
from ssb_dolfinx.forms.transport import Medium, diffusion, stress_factor
from ssb_dolfinx.model import materials
from ssb_dolfinx.model.batches import Batch
from ssb_dolfinx.model.chemistry.scalars import Scalars, storing_phases
from ssb_dolfinx.model.component import ChemistryComponent, Holding
from ssb_dolfinx.model.exchange import Stresses

_GHOST_MASS = 0.01


class Diffusion(ChemistryComponent):
    """Arrays are by its `pieces`. Other components write into the `medium`, and share it."""

    def __init__(self, every: Batch, layout: Scalars) -> None:
        case, domain, ghosts = every.case, every.domain, every.space.ghosts[0]
        self.pieces = domain.select(*storing_phases(case))
        self.batch = batch = every[self.pieces]
        self.dofs, dim = layout.concentration[self.pieces], every.space.dim
        self.spans = Spans(batch.shapes)
        self.diffusivity = batch.tables(Host, materials.diffusivity)
        self.change = Change.FAST if case.materials.varies("diffusivity") else Change.SLOW
        by_piece, by_node = np.zeros((4, len(batch))), np.zeros((3, *self.dofs.shape))
        self.medium = Medium(
            batch.of(Host, materials.capacity),
            np.zeros((len(batch), dim, dim)),
            by_piece[0],
            *by_node,
            *by_piece[1:],
        )
        self.volume_ratio = np.ones(len(batch))
        """Of what each piece stands for to the piece itself. It is to scale the capacity too."""
        self.root: Floats | None = None
        """R in R C⁻¹ Rᵀ, where D differs by direction. It has three columns."""
        self.factor = np.ones(len(batch))
        """exp(V_D tr σ / kT)."""
        volumes = batch.of(Host, lambda m, _: m.diffusion_activation_volume)
        self._activation = (
            case.physics.stress_dependent_diffusion * volumes / (BOLTZMANN * case.temperature)
        )

        ghosts = ghosts[np.isin(domain.pieces.phase[ghosts.pieces[:, 0]], storing_phases(case))]
        self._held = every[ghosts.pieces[:, 0]]
        weight = ghosts.weight * self._held.of(Host, materials.capacity)
        self._ghost = Ghost(None, _GHOST_MASS * weight)
        self._ghost_weight = weight / ghosts.length**2
        self._ghost_dofs = ghosts.of(layout.concentration)
        tied = np.unique(ghosts.pieces)  # Some are another rank's.
        self._tied_dofs, self._tied_spans = layout.concentration[tied], Spans(every[tied].shapes)
        self._ghost_pieces = np.searchsorted(tied, ghosts.pieces.T)
        self._ghost_diffusivity = self._held.tables(Host, materials.diffusivity)
        self._is_known = False

    def blocks(self) -> Iterable[Block]:
        bulk = Kernel(diffusion(self.batch.space.dim), self.batch, self.medium)
        penalty = Kernel(storing_ghost_penalty(), self._held, self._ghost)
        yield Block(bulk, self.dofs, Change.FAST, Change.SLOW)  # Stress changes it severalfold.
        yield Block(penalty, self._ghost_dofs, self.change, Change.SLOW)

    def contacts(self) -> Floats:
        return self.factor

    def holdings(self) -> Iterable[Holding]:
        """A part for each point, since a piece may span particles that touch."""
        rule, count = self.batch.domain.pieces.rule, self.dofs.shape[1]
        weights = self.volume_ratio[:, None] * self.batch.weights
        volumes = (weights[..., None] * self.batch.shapes).reshape(-1, count)
        rows = np.arange(len(self.pieces)).repeat(weights.shape[1])
        offsets = rule.offsets[self.pieces].reshape(len(rows), self.batch.space.dim)
        yield Holding(self.pieces[rows], self.dofs[rows], volumes, offsets)

    def begin(self, rate: float, history: Floats) -> None:
        """The ghost penalty takes its D from within the pieces.

        The nodes that it holds would follow it, and turn it up and down from step to step.
        """
        if self.change is Change.FAST or self._ghost.stiffness is None:
            middle, reach, _ = self._tied_spans(history[self._tied_dofs])
            low, high = (middle - reach)[self._ghost_pieces], (middle + reach)[self._ghost_pieces]
            mean = self._ghost_diffusivity.mean(low.min(axis=0), high.max(axis=0))
            self._ghost.stiffness = self._ghost_weight * mean

    def moved(self, values: Floats) -> None:
        self._values = values
        self._is_known &= self.change is Change.SLOW

    def prepare(self) -> None:
        if self._is_known:
            return
        self._is_known, medium, nodal = True, self.medium, self._values[self.dofs]
        middle, reach, reach_slope = self.spans(nodal)
        ends = np.stack([middle - reach, middle + reach], axis=1)
        (before, after), (low, high) = self.diffusivity.with_integral(ends).mT
        medium.diffusivity[:] = mean = (after - before) / (2 * reach)
        if self.change is Change.FAST:
            by_middle, by_reach = (high - low) / (2 * reach), ((high + low) / 2 - mean) / reach
            medium.diffusivity_at[:] = nodal
            medium.diffusivity_slope[:] = (
                by_middle[:, None] * self.spans.shares + by_reach[:, None] * reach_slope
            )

    def couple(self, stresses: Stresses, values: Floats) -> None:
        metric, root = stresses.metric[self.pieces], self.root
        self.factor = stress_factor(self._activation * stresses.trace[self.pieces])
        if root is not None:
            within, beyond = np.split(root, [metric.shape[1]], axis=2)
            metric = within @ metric @ within.mT + beyond @ beyond.mT
        self.medium.metric[:] = self.factor[:, None, None] * metric

"""The numbers that the forms take, from a material and the conditions of its case.

Each is computed here and nowhere else. One that depends on x is a `Function`.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from ssb_dolfinx.arrays import Floats
from ssb_dolfinx.case import Case
from ssb_dolfinx.case.sections.in_x import InX
from ssb_dolfinx.case.sections.materials import LATTICE, Electrolyte, Host, Key, Material, Particle
from ssb_dolfinx.constants import FARADAY, GAS_CONSTANT, VACUUM_PERMITTIVITY
from ssb_dolfinx.cutcell.domain import CutDomain
from ssb_dolfinx.fem.tables import Function
from ssb_dolfinx.forms import elasticity, transport
from ssb_dolfinx.forms.open_circuit import extended
from ssb_dolfinx.phases import Phase

_DILUTE = 0.005
"""Within this of empty or full, the mobility falls to none as in any dilute solution."""
_NUDGE = 1e-7


def in_x(material: Material, key: Key, factor: float = 1.0) -> Function:
    if not material.varies(key):
        return lambda x: (0 * x + factor * (getattr(material, key) or 0), 0 * x)
    profile = material.profile(key)
    return lambda x: (factor * profile(x), factor * profile.slope(x))


def with_slope(values: Callable[[Floats], Floats]) -> Function:
    return lambda x: (values(x), (values(x + _NUDGE) - values(x - _NUDGE)) / (2 * _NUDGE))


def youngs_modulus(material: Material, _: Case) -> float:
    """The largest, if it depends on x."""
    return material.largest("youngs_modulus")


def poisson_ratio(material: Material, _: Case) -> float:
    return material.poisson_ratio


def modulus_share(material: Material, case: Case) -> Function:
    """E(x) over its largest value."""
    return in_x(material, "youngs_modulus", 1 / youngs_modulus(material, case))


def is_plane_stress(material: Material, case: Case) -> float:
    """If the cell has two dimensions."""
    return isinstance(material, Particle) and not case.mechanics.plane_strain


def flows(material: Particle, case: Case) -> bool:
    return case.physics.mechanics and material.is_inelastic


def yield_strength(material: Material, _: Case) -> Function:
    """Zero if it has none."""
    return in_x(material, "yield_strength")


def conductivity(material: Material, case: Case) -> float:
    """The largest, if it depends on x."""
    return material.conductivity_at(case.temperature)


def conductivity_share(material: Material, _: Case) -> Function:
    """κ(x) over its largest value."""
    return in_x(material, "conductivity", 1 / material.largest("conductivity"))


def fillings(domain: CutDomain) -> Floats:
    """For each plane of cells across x, the arguments of `porous`."""
    grid = domain.grid
    powder, faces = grid.microstructure.powder, np.arange(grid.cells[0] + 1) * grid.spacing[0]
    if powder is None:
        return np.ones((grid.cells[0], 3))
    own = [
        (1 / f.conduction, 1 / f.stiffness, f.shares[Phase.ELECTROLYTE]) for f in powder.fillings
    ]
    resistance, compliance, solid = (powder.in_columns(v, faces) for v in zip(*own, strict=True))
    return np.column_stack([1 / resistance, 1 / compliance, solid])


def porous(dense: Electrolyte, conduction: float, stiffness: float, solid: float) -> Electrolyte:
    """With these shares of its conductivity, its stiffness and its volume."""
    shares = {"conductivity": conduction, "diffusivity": conduction / solid, "concentration": solid}
    stresses = "youngs_modulus", "yield_strength", "hardening_modulus", "creep_stress"
    shares |= dict.fromkeys(stresses, stiffness)
    given = {key: value for key in shares if (value := getattr(dense, key))}
    return dense.model_copy(update={key: shares[key] * value for key, value in given.items()})


def permittivity(material: Electrolyte, _: Case) -> float:
    return VACUUM_PERMITTIVITY * (material.relative_permittivity or 0)


def salt_share(material: Electrolyte, _: Case) -> float:
    """1 − t₊."""
    return 1 - material.transference_number


def diffusion_potential(material: Electrolyte, case: Case) -> float:
    """(2RT/𝔽)(1 − t₊)."""
    return 2 * transport.thermal_voltage(case.temperature) * salt_share(material, case)


def capacity(material: Host, _: Case) -> float:
    """The charge that a volume holds when its unknown is one."""
    return FARADAY * material.reference_concentration


def diffusivity(material: Host, case: Case) -> Function:
    """At no stress."""
    factor = material.speed(material.diffusion_activation_energy, case.temperature)
    return in_x(material, "diffusivity", factor)


def open_circuit(material: Particle, case: Case) -> Function:
    return partial(extended, material.curve_at(case.temperature))


def is_anisotropic(case: Case) -> bool:
    """Whether particles swell by the two stretches a and c in place of s."""
    return case.physics.mechanics and case.has_grains and case.materials.varies(*LATTICE)


def swelling_of(
    case: Case,
) -> tuple[elasticity.Swelling, list[Callable[[Particle, Case], Function]]]:
    """Its law, and that law's stretches."""
    if is_anisotropic(case):
        return elasticity.LatticeSwelling(), [stretch_across, stretch_along]
    return elasticity.Swelling(), [stretch]


def stress_free(material: Particle, case: Case) -> float:
    """The x₀ at which s = 1."""
    if material.stress_free_stoichiometry is not None:
        return material.stress_free_stoichiometry
    if case.mechanics.stress_free == "initial":
        return material.initial_stoichiometry
    return material.assembled_stoichiometry


def stretch(material: Particle, case: Case) -> Function:
    """s = (V(x) / V(x₀))^⅓. Where ΔV is one number, s is linear and grows by (1 + ΔV)^⅓ − 1."""
    if isinstance(material.volume_change, InX):
        return _relative(material, case, "volume_change", offset=1, power=1 / 3)
    low, high = material.window
    slope = ((1 + material.volume_change) ** (1 / 3) - 1) / (high - low)
    return lambda x: (1 + slope * (x - stress_free(material, case)), 0 * x + slope)


def swollen_volume(material: Particle, case: Case) -> Function:
    """V = s³."""
    length = stretch(material, case)
    return lambda x: (length(x)[0] ** 3, 3 * length(x)[0] ** 2 * length(x)[1])


def stretch_across(material: Particle, case: Case) -> Function:
    """a(x) / a(x₀); s for a material that has no lattice."""
    return _relative(material, case, LATTICE[0]) if material.lattice_a else stretch(material, case)


def stretch_along(material: Particle, case: Case) -> Function:
    return _relative(material, case, LATTICE[1]) if material.lattice_c else stretch(material, case)


def _relative(
    material: Particle, case: Case, key: Key, offset: float = 0, power: float = 1
) -> Function:
    """(offset + value)^power over that at x₀. It goes on straight: nodes outside overshoot."""
    profile = material.profile(key)

    def length(x: Floats) -> tuple[Floats, Floats]:
        within = np.clip(x, profile.range[0] + 1e-12, profile.range[1] - 1e-12)
        base = offset + profile(within)
        slope = power * base ** (power - 1) * profile.slope(within)
        return base**power + slope * (x - within), slope

    unstressed = length(np.array(stress_free(material, case)))[0]
    return lambda x: (length(x)[0] / unstressed, length(x)[1] / unstressed)


def potential_scale(material: Particle, case: Case) -> float:
    """1 / c_max RT, which turns ∂ψ/∂x into μm / RT."""
    energy = material.max_concentration * GAS_CONSTANT * case.temperature
    return case.physics.stress_driven_flux / energy


def shifts_potential(case: Case) -> bool:
    return case.physics.mechanics and case.physics.stress_shifts_potential


def is_ideal(material: Particle, case: Case) -> bool:
    """Whether its mobility is the paper's, that of an ideal solution.

    In a grain it never is. That would overrate NMC811's about eightfold, and the stresses of its
    curved c(x) would then gather lithium where the real material spreads it. Nor is it in a
    particle that flows, whose gigapascals would empty whole cells.
    """
    is_crystal = is_anisotropic(case) and material.varies("lattice_c")
    return not (shifts_potential(case) or is_crystal or flows(material, case))


def steepness(material: Particle, case: Case) -> Function:
    """See `Mobility`."""
    if is_ideal(material, case):
        return with_slope(np.ones_like)
    curve, temperature = material.curve_at(case.temperature), case.temperature
    ends = np.clip(curve.range, _DILUTE, 1 - _DILUTE)  # A logarithm has no slope at 0.
    return with_slope(
        lambda x: 1 / transport.thermodynamic_mobility(curve.slope(x.clip(*ends)), temperature)
    )


def room(material: Particle, case: Case) -> Function:
    """A fitted U stays finite at 0 and 1, where stress would drive lithium on past them."""
    if is_ideal(material, case):
        return with_slope(lambda x: transport.ideal_mobility(x.clip(0, 1)))
    return with_slope(lambda x: (np.minimum(x, 1 - x) / _DILUTE).clip(0, 1))

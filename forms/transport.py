"""Transport of lithium, in the particles and in the electrolyte.

The unknown is a share of a reference concentration: x = c / c_max, or ce / ce₀. Each balance is
multiplied by 𝔽, so that it is a current like the charge balances.
"""

from dataclasses import dataclass

import numpy as np
import ufl
from ssb_dolfinx.forms.element import LATER, Q1, Expr, Forms, Nodal, Scalar, Tensor, term

from ssb_dolfinx.arrays import Floats
from ssb_dolfinx.constants import FARADAY, GAS_CONSTANT

_FLATTEST = 0.01
"""In volts: on a plateau of U, the mobility is that of this slope."""
_MOST_ACTIVATION = 14.0
"""10 GPa with the paper's volume. A piece that flows can be under any mean stress or traction."""


def thermal_voltage(temperature: float) -> float:
    """RT / 𝔽."""
    return GAS_CONSTANT * temperature / FARADAY


def stress_factor(exponent: Floats) -> Floats:
    """exp(V σ / kT) of a rate, short of where its round-off would lose lithium."""
    return np.exp(exponent.clip(-_MOST_ACTIVATION, _MOST_ACTIVATION))


def ideal_mobility(x: Expr) -> Expr:
    return x * (1 - x)


def thermodynamic_mobility(slope: Floats, temperature: float) -> Floats:
    """−RT / 𝔽U′, which is the `ideal_mobility` for an ideal solution.

    With it, the flux stops just where U − μm / 𝔽 is uniform, as the reaction does. With any other
    mobility, a stressed particle at rest would pump lithium round for ever.
    """
    return thermal_voltage(temperature) / np.maximum(-slope, _FLATTEST)


def anisotropy_root(ratio: Floats, axes: Floats) -> Floats:
    """√(1 + (ratio − 1) n n) for each c axis n. In a grain, C⁻¹ stands between two of them."""
    return np.eye(3) + (np.sqrt(ratio) - 1)[:, None, None] * axes[:, :, None] * axes[:, None]


def flux(
    diffusivity: Expr, metric: Expr, mobility: Expr, grad_x: Expr, grad_potential: Expr
) -> Expr:
    """j / c_max = −D C⁻¹ (Grad x + M Grad μm / RT)."""
    return -diffusivity * (metric * (grad_x + mobility * grad_potential))


@dataclass(slots=True)
class Medium:
    capacity: Scalar
    """𝔽 c_max."""
    metric: Tensor = LATER
    """C⁻¹, with any factor on D that does not follow x."""
    # A table cannot be written in UFL, so D comes as its tangent at some nodal values.
    diffusivity: Scalar = LATER
    diffusivity_slope: Nodal = 0.0
    diffusivity_at: Nodal = 0.0
    # μm / RT is `potential` + `stiffening` · x. The second part is the stress that lithium raises
    # where it sits, which is too strong to be lagged.
    potential: Nodal = 0.0
    stiffening: Scalar = 0.0
    is_ideal: Scalar = 0.0
    mobility: Scalar = 0.0
    """Where it is not ideal."""


@term
def diffusion(dim: int) -> Forms:
    """∫ 𝔽 c_max (∂x/∂t w − j·Grad w).

    The electrolyte has no μm. Its migration flux t₊ i / 𝔽 has no divergence, so all that is left
    of it is the factor 1 − t₊ on the reaction.
    """
    cell = Q1(dim)
    given = cell.given(Medium)
    (x, grad_x), (w, grad_w) = cell.field(cell.unknown), cell.field(cell.test())
    change = ufl.dot(given.diffusivity_slope, cell.unknown - given.diffusivity_at)
    mobility = given.is_ideal * ufl.max_value(ideal_mobility(x), 0) + given.mobility
    grad_potential = cell.field(given.potential)[1] + given.stiffening * grad_x
    j = flux(given.diffusivity + change, given.metric, mobility, grad_x, grad_potential)
    return cell.equation(
        -given.capacity * ufl.dot(j, grad_w), lambda rate: given.capacity * cell.field(rate)[0] * w
    )

"""Q1 functions on a cut cell, at quadrature points that are given as data.

A form's "cell" is one piece of a phase, or one patch of interface. Its nodal values are a constant
vector, its points and weights are coefficients on a quadrature element, and the shape functions
are written out in UFL. So stock FFCx integrates over any cut shape, and `ufl.derivative` applies.
Weights are relative to the grid cell's volume, and so is every integral.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import reduce
from operator import mul
from typing import Any

import basix.ufl
import numpy as np
import ufl

type Expr = Any
"""A UFL expression, or a number."""


@dataclass(frozen=True, eq=False)
class Product:
    """The bilinear form Σ test · trial over the points, kept as its two factors.

    An interface has many unknowns and few fluxes. Written out, its 3D matrix would take the C
    compiler minutes, and ten times as long to evaluate as the factors and their product.
    """

    test: Expr
    trial: Expr
    points: int


@dataclass(frozen=True, eq=False)
class Term:
    """Forms that share their inputs. One that solves has a `residual` and a `jacobian`."""

    inputs: Mapping[str, ufl.Coefficient]
    forms: Mapping[str, ufl.Form | Product]

    def plain(self, name: str) -> ufl.Form:
        """One of the forms that is not a `Product`."""
        form = self.forms[name]
        assert not isinstance(form, Product)
        return form


class Element:
    """Declares the inputs of a term, and integrates over `points` points."""

    def __init__(self, points: int) -> None:
        self._mesh = ufl.Mesh(basix.ufl.element("P", "interval", 1, shape=(1,)))
        self._points = points
        self._inputs: dict[str, ufl.Coefficient] = {}
        rule = {"points": np.full((points, 1), 0.5), "weights": np.ones(points)}
        self._rule = rule
        custom = {f"quadrature_{name}": values for name, values in rule.items()}
        self._dx = ufl.dx(self._mesh, metadata={"quadrature_rule": "custom", **custom})

    def value(self, name: str, *shape: int) -> Expr:
        """An input that is the same at all points."""
        return self._inputs.setdefault(name, ufl.Coefficient(self._uniform(shape)))

    def at_points(self, name: str, *shape: int) -> Expr:
        return self._inputs.setdefault(name, ufl.Coefficient(self._pointwise(shape)))

    def test(self, size: int) -> Expr:
        return ufl.TestFunction(self._uniform((size,)))

    def integral(self, integrand: Expr) -> ufl.Form:
        return integrand * self.at_points("weight") * self._dx

    def means(self, values: Sequence[Expr]) -> ufl.Form:
        """Assembles to the mean of each value. The points of a piece weigh the same."""
        return ufl.dot(ufl.as_vector(values), self.test(len(values))) / self._points * self._dx

    def samples(self, values: Sequence[Expr]) -> ufl.Form:
        """Assembles to each value at each point."""
        test = ufl.TestFunction(self._pointwise((len(values),)))
        return ufl.dot(ufl.as_vector(values), test) * self._dx

    def term(self, **forms: ufl.Form | Product) -> Term:
        return Term(self._inputs, forms)

    def equation(self, integrand: Expr, **more: ufl.Form) -> Term:
        """The term with this residual, and its derivative by the input `unknown`."""
        residual = self.integral(integrand)
        jacobian = ufl.derivative(residual, self._inputs["unknown"])
        return self.term(residual=residual, jacobian=jacobian, **more)

    def exchange(
        self, fluxes: Sequence[Expr], tests: Sequence[Expr], **more: ufl.Form | Product
    ) -> Term:
        """The `equation` of fluxes · tests, with its derivative as a `Product`."""
        residual = self.integral(ufl.dot(ufl.as_vector(fluxes), ufl.as_vector(tests)))
        return self.term(residual=residual, jacobian=self.tangent(fluxes, tests), **more)

    def tangent(self, fluxes: Sequence[Expr], tests: Sequence[Expr]) -> Product:
        unknown = self._inputs["unknown"]
        change = ufl.TestFunction(unknown.ufl_function_space())
        trial = ufl.derivative(ufl.as_vector(fluxes), unknown, change)
        return Product(self.at_points("weight") * ufl.as_vector(tests), trial, self._points)

    def _uniform(self, shape: tuple[int, ...]) -> ufl.FunctionSpace:
        element = basix.ufl.element("DG", "interval", 0, shape=shape or None)
        return ufl.FunctionSpace(self._mesh, element)

    def _pointwise(self, shape: tuple[int, ...]) -> ufl.FunctionSpace:
        element = basix.ufl.quadrature_element("interval", shape, **self._rule)  # type: ignore[arg-type]
        return ufl.FunctionSpace(self._mesh, element)


class Q1(Element):
    """An element with the corners of a grid cell as nodes, x fastest."""

    def __init__(self, dim: int, *, surface: bool = False) -> None:
        super().__init__(2 ** (dim - surface))
        self.dim = dim
        self.nodes = 2**dim
        offset = self.at_points("offset", dim)
        hats = [(0.5 - offset[axis], 0.5 + offset[axis]) for axis in range(dim)]
        factors = [[hats[i][a >> i & 1] for i in range(dim)] for a in range(self.nodes)]
        self._shapes = [reduce(mul, each) for each in factors]
        self._across = [[reduce(mul, f[:i] + f[i + 1 :]) for f in factors] for i in range(dim)]
        self._spacing = self.value("spacing", dim)

    def field(self, nodal: Expr, number: int = 0) -> tuple[Expr, Expr]:
        """Value and gradient of the `number`th of the scalar fields stored one after another."""
        return self._interpolate([nodal[number * self.nodes + a] for a in range(self.nodes)])

    def vector_field(self, nodal: Expr, number: int = 0) -> tuple[Expr, Expr]:
        """The same for vector fields, whose components lie together at each node."""
        first = number * self.nodes
        components = [
            self._interpolate([nodal[(first + a) * self.dim + i] for a in range(self.nodes)])
            for i in range(self.dim)
        ]
        values, gradients = zip(*components, strict=True)
        return ufl.as_vector(values), ufl.as_tensor(gradients)

    def _interpolate(self, values: list[Expr]) -> tuple[Expr, Expr]:
        # Differences come first: a potential of 4 V then loses no digits of its microvolt slope.
        gradient = [
            sum(
                self._across[axis][a] * (values[a + (1 << axis)] - values[a])
                for a in range(self.nodes)
                if not a >> axis & 1
            )
            / self._spacing[axis]
            for axis in range(self.dim)
        ]
        return sum(map(mul, self._shapes, values)), ufl.as_vector(gradient)

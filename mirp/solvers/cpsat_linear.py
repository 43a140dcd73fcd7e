"""Linear expressions with fractional numbers, whose comparisons CP-SAT can take."""

from collections.abc import Callable
from fractions import Fraction
from math import ceil, floor, isfinite, lcm
from numbers import Real
from typing import Any

from ortools.sat.python import cp_model

LARGEST_SUM = 1e17  # CP-SAT counts in 64 bits
NOISE = 1e-13  # relative


class Linear:
    """A constant plus variables times numbers. A comparison gives a native constraint, or a bool."""

    __array_ufunc__ = None  # so that a NumPy number on the left defers to this class

    def __init__(self, terms: dict[int, tuple[Any, float]], constant: float) -> None:
        self.terms, self.constant = terms, constant  # by index: the variable and its coefficient

    @staticmethod
    def of(value: Any) -> "Linear":
        if isinstance(value, Linear):
            return value
        if isinstance(value, Real):
            return Linear({}, float(value))
        if not isinstance(value, cp_model.LinearExpr):
            raise TypeError(f"{value!r} is neither a number nor a linear expression.")
        flat = cp_model.FlatFloatExpr(value)
        terms = {v.index: (v, c) for v, c in zip(flat.vars, flat.coeffs, strict=True)}
        return Linear(terms, flat.offset)

    @property
    def native(self) -> Any:
        """The same for CP-SAT's own functions, most of which need whole coefficients."""
        numbers = [self.constant, *(c for _, c in self.terms.values())]
        constant, *weights = [int(x) if float(x).is_integer() else x for x in numbers]
        variables = [variable for variable, _ in self.terms.values()]
        return cp_model.LinearExpr.sum(
            [constant, cp_model.LinearExpr.weighted_sum(variables, weights)]
        )

    def __repr__(self) -> str:
        shown = [f"{c:+g} {variable.name}" for variable, c in list(self.terms.values())[:8]]
        return " ".join([f"{self.constant:g}", *shown, *["..."] * (len(self.terms) > 8)])

    def __add__(self, other: Any) -> "Linear":
        other, terms = Linear.of(other), dict(self.terms)
        for index, (variable, coefficient) in other.terms.items():
            total = coefficient + terms.pop(index, (None, 0))[1]
            if abs(total) > NOISE * abs(coefficient):
                terms[index] = variable, total
        return Linear(terms, self.constant + other.constant)

    def __mul__(self, factor: Any) -> "Linear":
        if not isinstance(factor, Real) or not isfinite(factor):
            raise TypeError("A linear expression can be multiplied only by a finite number.")
        terms = {i: (v, c * float(factor)) for i, (v, c) in self.terms.items() if factor}
        return Linear(terms, self.constant * float(factor))

    __radd__, __rmul__ = __add__, __mul__

    def __neg__(self) -> "Linear":
        return self * -1

    def __sub__(self, other: Any) -> "Linear":
        return self + -Linear.of(other)

    def __rsub__(self, other: Any) -> "Linear":
        return -self + other

    def __truediv__(self, divisor: float) -> "Linear":
        return self * (1 / divisor)

    def __le__(self, other: Any) -> Any:
        return (self - other)._near_zero(below=True, above=False)

    def __ge__(self, other: Any) -> Any:
        return (self - other)._near_zero(below=False, above=True)

    def __eq__(self, other: Any) -> Any:
        return (self - other)._near_zero(below=False, above=False)

    def __lt__(self, other: Any) -> Any:
        raise TypeError("A constraint compares with ==, <= or >=, and not with <, > or !=.")

    __gt__ = __ne__ = __lt__

    def _near_zero(self, below: bool, above: bool) -> Any:
        """The constraint that this is 0, or else `below` or `above` it."""
        if not self.terms or not isfinite(self.constant):
            return abs(self.constant) <= 1e-9 or (below if self.constant < 0 else above)
        variables, coefficients = zip(*self.terms.values(), strict=True)
        sizes = [max(1, v.domain.max(), -v.domain.min()) for v in variables]
        factor = _whole_factor(coefficients, sizes)
        weights = [round(factor * c) for c in coefficients]
        reach = sum(abs(w) * size for w, size in zip(weights, sizes, strict=True)) + 1
        target = min(max(-factor * self.constant, -reach), reach)
        errors = (abs(w - factor * c) for w, c in zip(weights, coefficients, strict=True))
        noise = 1e-6 + 10 * NOISE * abs(target)
        noise += sum(error * size for error, size in zip(errors, sizes, strict=True))
        low, high = ceil(target - noise), floor(target + noise)
        if low > high:  # between two steps: doubling says so, and admits the same solutions
            weights, low, high = [2 * w for w in weights], low + high, low + high
        limits = cp_model.Domain(
            cp_model.INT_MIN if below else low, cp_model.INT_MAX if above else high
        )
        return cp_model.BoundedLinearExpression(
            cp_model.LinearExpr.weighted_sum(variables, weights), limits
        )


def _whole_factor(coefficients: tuple[float, ...], sizes: list[int]) -> float:
    """What makes the coefficients whole or, failing that, as large as they may be."""
    smallest = min(map(abs, coefficients))
    most = LARGEST_SUM / sum(abs(c) * size for c, size in zip(coefficients, sizes, strict=True))
    denominator = 1
    for ratio in {abs(c) / smallest for c in coefficients}:
        fraction = Fraction(ratio).limit_denominator(10**6)
        denominator = lcm(denominator, fraction.denominator)
        if abs(fraction - ratio) > NOISE * ratio or denominator / smallest > most:
            return most
    return denominator / smallest


def _as_linear(operator: str) -> Callable[..., Any]:
    return lambda variable, *other: getattr(Linear.of(variable), operator)(*other)


class Variable(cp_model.IntVar):
    """A native variable whose arithmetic is that of `Linear`, so that it mixes with fractions."""

    __array_ufunc__ = None
    __hash__ = cp_model.IntVar.__hash__
    __add__ = __radd__ = _as_linear("__add__")
    __mul__ = __rmul__ = _as_linear("__mul__")
    __sub__, __rsub__, __neg__ = map(_as_linear, ("__sub__", "__rsub__", "__neg__"))
    __le__, __ge__, __eq__ = map(_as_linear, ("__le__", "__ge__", "__eq__"))
    __truediv__ = _as_linear("__truediv__")

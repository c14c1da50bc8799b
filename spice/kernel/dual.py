"""Dual numbers: a value with its derivatives, carried through every operation."""

from collections.abc import Callable, Hashable
from typing import Any

from spice.kernel import ops
from spice.kernel.ops import OPERATIONS, Overloaded, Value, divide, where

Partials = dict[Hashable, Value]


class Dual(Overloaded):
    __slots__ = ("partials", "value")
    rank = 2

    def __init__(self, value: Value, partials: Partials) -> None:
        self.value = value
        self.partials = partials

    def __add__(self, other: Value) -> "Dual":
        return Dual(self.value + value_of(other), _sum(self.partials, partials_of(other)))

    __radd__ = __add__

    def __neg__(self) -> "Dual":
        return Dual(-self.value, {key: -slope for key, slope in self.partials.items()})

    def __sub__(self, other: Value) -> "Dual":
        return self + -other if isinstance(other, Dual) else Dual(self.value - other, self.partials)

    def __rsub__(self, other: Value) -> "Dual":
        return -self + other  # type: ignore[no-any-return]

    def __mul__(self, other: Value) -> "Dual":
        factor = value_of(other)
        partials = _sum(_scaled(self, factor), _scaled(other, self.value))
        return Dual(self.value * factor, partials)

    __rmul__ = __mul__

    def __truediv__(self, other: Value) -> Value:
        return self.apply("divide", self, other)

    def __rtruediv__(self, other: Value) -> Value:
        return self.apply("divide", other, self)

    def __abs__(self) -> Value:
        return where(self.value < 0, -self, self)

    def __lt__(self, other: Value) -> Value:
        return self.value < value_of(other)

    def __le__(self, other: Value) -> Value:
        return self.value <= value_of(other)

    def __gt__(self, other: Value) -> Value:
        return self.value > value_of(other)

    def __ge__(self, other: Value) -> Value:
        return self.value >= value_of(other)

    def __eq__(self, other: object) -> Value:
        return self.value == value_of(other)

    def __ne__(self, other: object) -> Value:
        return self.value != value_of(other)

    def apply(self, operation: str, *arguments: Value) -> Value:
        if operation == "where":
            mask, *sides = arguments
            return linear(lambda yes, no: where(mask, yes, no), *sides)
        if operation in ("max", "min"):
            a, b = arguments
            return where(a < b if operation == "max" else a > b, b, a)
        values = [value_of(argument) for argument in arguments]
        result = OPERATIONS[operation](*values)
        if operation in _STEPWISE:
            return result
        partials: Partials = {}
        for argument, derivative in zip(arguments, _DERIVATIVES[operation], strict=True):
            if isinstance(argument, Dual):
                partials = _sum(partials, _scaled(argument, derivative(result, *values)))
        return Dual(result, partials)


def value_of(number: Value) -> Value:
    return number.value if isinstance(number, Dual) else number


def partials_of(number: Value) -> Partials:
    return number.partials if isinstance(number, Dual) else {}


def linear(function: Callable[..., Value], *numbers: Value) -> Value:
    """Apply a linear map, such as a selection or a concatenation, to values and derivatives."""
    value = function(*map(value_of, numbers))
    keys = {key: None for number in numbers for key in partials_of(number)}
    if not keys:
        return value
    slopes = {key: [partials_of(number).get(key, 0.0) for number in numbers] for key in keys}
    return Dual(value, {key: function(*slope) for key, slope in slopes.items()})


def _sum(a: Partials, b: Partials) -> Partials:
    if not (a and b):
        return a or b
    return a | {key: a[key] + slope if key in a else slope for key, slope in b.items()}


def _scaled(number: Value, factor: Value) -> Partials:
    return {
        key: factor if type(slope) is float and slope == 1 else slope * factor
        for key, slope in partials_of(number).items()
    }


def _tamed(slope: Value) -> Value:
    """Newton's method cannot use the infinite slope of a root at 0, and does not need it."""
    return where(ops.is_finite(slope), slope, 0.0)


_STEPWISE = ("floor", "ceil", "trunc", "rint", "is_finite")

# For each argument, the derivative as a function of the result y and the arguments.
_DERIVATIVES: dict[str, tuple[Callable[..., Any], ...]] = {
    "divide": (lambda y, a, b: divide(1.0, b), lambda y, a, b: -y * divide(1.0, b)),
    "pow": (
        lambda y, a, b: where(a == 0, where(b == 1, 1.0, 0.0), divide(b * y, a)),
        lambda y, a, b: _tamed(y * ops.log(abs(a))),
    ),
    "sqrt": (lambda y, x: _tamed(divide(0.5, y)),),
    "exp": (lambda y, x: y,),
    "log": (lambda y, x: divide(1.0, x),),
    "sin": (lambda y, x: ops.cos(x),),
    "cos": (lambda y, x: -ops.sin(x),),
    "tan": (lambda y, x: 1 + y * y,),
    "asin": (lambda y, x: _tamed(1 / ops.sqrt(1 - x * x)),),
    "acos": (lambda y, x: _tamed(-1 / ops.sqrt(1 - x * x)),),
    "atan": (lambda y, x: 1 / (1 + x * x),),
    "atan2": (
        lambda y, a, b: _tamed(divide(b, a * a + b * b)),
        lambda y, a, b: _tamed(divide(-a, a * a + b * b)),
    ),
    "sinh": (lambda y, x: ops.cosh(x),),
    "cosh": (lambda y, x: ops.sinh(x),),
    "tanh": (lambda y, x: 1 - y * y,),
    "asinh": (lambda y, x: 1 / ops.sqrt(x * x + 1),),
    "acosh": (lambda y, x: _tamed(1 / ops.sqrt(x * x - 1)),),
    "atanh": (lambda y, x: divide(1.0, 1 - x * x),),
}

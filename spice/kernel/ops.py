"""The operations that equations are written in.

Each takes floats, NumPy arrays, dual numbers or traced values, so one equation serves all.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

Value = Any  # a float, an array, a Dual or a Traced


class Overloaded:
    """A value that brings its own version of every operation. The highest rank decides."""

    __slots__ = ()
    __array_ufunc__ = None  # makes `array * self` come here
    rank = 0

    def apply(self, operation: str, *arguments: Value) -> Value:
        raise NotImplementedError


OPERATIONS: dict[str, Callable[..., Value]] = {}


def _operation(name: str, on_arrays: Callable[..., Value]) -> Callable[..., Value]:
    def dispatch(*arguments: Value) -> Value:
        leader = None
        for argument in arguments:
            if isinstance(argument, Overloaded) and (leader is None or argument.rank > leader.rank):
                leader = argument
        return on_arrays(*arguments) if leader is None else leader.apply(name, *arguments)

    OPERATIONS[name] = dispatch
    return dispatch


def _lazy_where(mask: Value, rare: Callable[[], Value], usual: Value) -> Value:
    return np.where(mask, rare(), usual) if np.any(mask) else usual


where = _operation("where", np.where)
lazy_where = _operation("lazy_where", _lazy_where)  # computes `rare()` only if a lane needs it
maximum = _operation("max", np.maximum)  # either argument's NaN may be lost
minimum = _operation("min", np.minimum)
is_finite = _operation("is_finite", np.isfinite)
multiply_add = _operation("multiply_add", lambda a, b, c: a * b + c)
divide = _operation("divide", np.divide)  # gives inf or NaN where Python's floats would raise
power = _operation("pow", np.float_power)
sqrt = _operation("sqrt", np.sqrt)
exp = _operation("exp", np.exp)
log = _operation("log", np.log)
floor = _operation("floor", np.floor)
ceil = _operation("ceil", np.ceil)
trunc = _operation("trunc", np.trunc)
rint = _operation("rint", np.rint)
sin = _operation("sin", np.sin)
cos = _operation("cos", np.cos)
tan = _operation("tan", np.tan)
asin = _operation("asin", np.arcsin)
acos = _operation("acos", np.arccos)
atan = _operation("atan", np.arctan)
atan2 = _operation("atan2", np.arctan2)
sinh = _operation("sinh", np.sinh)
cosh = _operation("cosh", np.cosh)
tanh = _operation("tanh", np.tanh)
asinh = _operation("asinh", np.arcsinh)
acosh = _operation("acosh", np.arccosh)
atanh = _operation("atanh", np.arctanh)


def clip(x: Value, low: Value, high: Value) -> Value:
    return minimum(maximum(x, low), high)

"""What a right-hand side may do with its arguments, whichever way they are represented."""

from __future__ import annotations

import operator
from collections.abc import Callable, Sequence
from fractions import Fraction
from numbers import Real
from typing import Any, NoReturn

import numpy as np

from orbitf._errors import SeriesError

# F'(x) for each function that follows from (F(x))' = F'(x) x'.
_DERIVATIVES: dict[str, Callable[[Any], Any]] = {
    "log": lambda x: 1 / x,
    "log1p": lambda x: 1 / (1 + x),
    "expm1": lambda x: np.exp(x),
    "tan": lambda x: (1 / np.cos(x)) ** 2,
    "tanh": lambda x: (1 / np.cosh(x)) ** 2,
    "arcsin": lambda x: 1 / np.sqrt((1 - x) * (1 + x)),
    "arccos": lambda x: -1 / np.sqrt((1 - x) * (1 + x)),
    "arctan": lambda x: 1 / (1 + x * x),
    "arcsinh": lambda x: 1 / np.sqrt(1 + x * x),
    "arccosh": lambda x: 1 / (np.sqrt(x - 1) * np.sqrt(x + 1)),
    "arctanh": lambda x: 1 / ((1 - x) * (1 + x)),
}
# Functions whose derivative is of their own family: name -> (sign, derivative).
EXPONENTIALS = {
    "exp": (1, "exp"),
    "sin": (1, "cos"),
    "cos": (-1, "sin"),
    "sinh": (1, "cosh"),
    "cosh": (1, "sinh"),
}
_ALLOWED = "arithmetic, powers, np.sqrt, np.exp, np.log and the trigonometric functions of NumPy"


def refuse(operation: str, fix: str = f"Use {_ALLOWED}.") -> NoReturn:
    raise SeriesError(f"A power series cannot follow {operation}. {fix}")


def refuse_branch(operation: str) -> NoReturn:
    refuse(
        f"{operation}, which branches on a value that varies",
        "Write the right-hand side as one smooth formula (a force on an orbit may use np.where).",
    )


class Expression:
    """A quantity that varies along the solution. Subclasses supply the primitives."""

    __slots__ = ()

    def _add(self, other: Any) -> Any:
        raise NotImplementedError

    def _multiply(self, other: Any) -> Any:
        raise NotImplementedError

    def _divide(self, other: Any) -> Any:
        raise NotImplementedError

    def _lift(self, number: Any) -> Any:
        """A number as an expression of the same kind."""
        raise NotImplementedError

    def _real_power(self, exponent: Any) -> Any:
        raise NotImplementedError

    def _exponential(self, name: str) -> Any:
        """One of EXPONENTIALS."""
        raise NotImplementedError

    def _chain(self, name: str, partials: Sequence[tuple[Any, Any]]) -> Any:
        """The function ``name`` of some arguments, given as (argument, partial derivative)."""
        raise NotImplementedError

    def _select(self, if_positive: Any, otherwise: Any, operation: str) -> Any:
        refuse_branch(operation)

    def _compare(self, operation: str) -> Any:
        """The condition ``self > 0``."""
        refuse_branch(operation)

    def __add__(self, other: Any) -> Any:
        if is_many(other):
            return _each(operator.add, self, other)
        return self._add(_unboxed(other))

    def __mul__(self, other: Any) -> Any:
        if is_many(other):
            return _each(operator.mul, self, other)
        return self._multiply(_unboxed(other))

    def __truediv__(self, other: Any) -> Any:
        if is_many(other):
            return _each(operator.truediv, self, other)
        return self._divide(_unboxed(other))

    def __rtruediv__(self, other: Any) -> Any:
        if is_many(other):
            return _each(operator.truediv, other, self)
        return self._lift(other)._divide(self)

    def __sub__(self, other: Any) -> Any:
        if is_many(other):
            return _each(operator.sub, self, other)
        return self._add(-_unboxed(other))

    def __rsub__(self, other: Any) -> Any:
        return -self + other

    def __neg__(self) -> Any:
        return self._multiply(-1)

    def __pos__(self) -> Any:
        return self

    __radd__ = __add__
    __rmul__ = __mul__

    def __pow__(self, exponent: Any) -> Any:
        if is_many(exponent):
            return _each(operator.pow, self, exponent)
        if not isinstance(exponent, Real):
            return np.exp(exponent * np.log(self))
        if exponent >= 0 and exponent % 1 == 0:  # type: ignore[operator]
            return self._whole_power(int(exponent))  # type: ignore[call-overload]
        return self._real_power(exponent)

    def _whole_power(self, exponent: int) -> Any:
        """By products, which unlike the recurrence of real powers hold where the base is zero."""
        if exponent < 2:
            return self if exponent else self._lift(1)
        root = self._whole_power(exponent // 2)
        return root * root * self if exponent % 2 else root * root

    def __rpow__(self, base: Any) -> Any:
        if is_many(base):
            return _each(operator.pow, base, self)
        return np.exp(self * np.log(self._lift(base)))

    def __abs__(self) -> Any:
        try:
            return self._select(self, -self, "abs")
        except SeriesError:
            return Magnitude(self)

    def __gt__(self, other: Any) -> Any:
        return (self - other)._compare("a comparison (> or <)")

    def __lt__(self, other: Any) -> Any:
        return (other - self)._compare("a comparison (> or <)")

    def __ge__(self, other: Any) -> Any:
        return ~(other - self)._compare("a comparison (>= or <=)")

    def __le__(self, other: Any) -> Any:
        return ~(self - other)._compare("a comparison (>= or <=)")

    def __eq__(self, other: object) -> NoReturn:
        refuse_branch("a comparison (== or !=)")

    def __bool__(self) -> NoReturn:
        refuse_branch("a truth test (if, and, or)")

    def __float__(self) -> NoReturn:
        refuse(
            "a conversion to a number (float(), a function of the math module, or storing into "
            "an array of floats)",
            "Use NumPy's functions, such as np.sin for math.sin, and return a list.",
        )

    __int__ = __complex__ = __float__

    def __mod__(self, other: Any) -> NoReturn:
        refuse("the remainder or floor division (% or //)")

    __rmod__ = __floordiv__ = __rfloordiv__ = __mod__

    def __round__(self, digits: int | None = None) -> NoReturn:
        refuse("rounding (round, floor, ceil)")

    __floor__ = __ceil__ = __trunc__ = __round__

    def conjugate(self) -> Any:
        return self

    def conj(self) -> Any:
        return self.conjugate()

    @property
    def real(self) -> Any:
        return self

    @property
    def imag(self) -> Any:
        return self._lift(0)

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        rule = _UFUNCS.get(ufunc.__name__)
        out = options.pop("out", None)
        if rule is None or method != "__call__" or options:
            refuse(f"np.{ufunc.__name__}")
        if any(is_many(value) for value in inputs):
            result = _each(rule, *inputs)
        else:
            result = rule(*(_unboxed(value) for value in inputs))
        if out is None:
            return result
        if out[0].dtype != object:
            self.__float__()
        out[0][...] = result
        return out[0]

    def __getattr__(self, name: str) -> Any:
        # On an array of objects, np.sin(x) calls x[i].sin().
        if name in _UFUNCS:
            return lambda *others: _UFUNCS[name](self, *others)
        raise AttributeError(f"A power series has no attribute {name!r}")


class Magnitude(Expression):
    """|x| where kinks are not allowed. Its even powers are smooth, and all else is refused."""

    __slots__ = ("base",)

    def __init__(self, base: Expression) -> None:
        self.base = base

    def _refuse(self, *_: Any) -> NoReturn:
        refuse(
            "abs, which has a kink at zero",
            "Even powers such as abs(x)**2 are fine; where x is never zero, take the root of one.",
        )

    _add = _divide = _lift = _real_power = _exponential = _chain = __float__ = _refuse  # type: ignore[assignment]

    def __pow__(self, exponent: Any) -> Any:
        if not isinstance(exponent, Real) or exponent % 2:
            self._refuse()
        return (self.base * self.base.conjugate()).real ** (int(exponent) // 2)  # type: ignore[call-overload]

    def _multiply(self, other: Any) -> Any:
        same = isinstance(other, Magnitude) and other.base is self.base
        return self**2 if same else self._refuse()

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        self._refuse()


class Components(np.ndarray):
    """A vector of expressions. A plain array of objects would take complex ones for real."""

    @classmethod
    def of(cls, values: Sequence[Any]) -> Components:
        array = np.empty(len(values), dtype=object)
        array[:] = values
        return array.view(cls)

    def __array_wrap__(self, array: np.ndarray, *_: Any, **__: Any) -> Any:
        if array.ndim == 0:
            return array[()]
        return array.view(Components if array.dtype == object else np.ndarray)

    def __array_function__(self, function: Any, types: Any, args: Any, options: Any) -> Any:
        if function is np.linalg.norm and len(args) == 1 and not options:
            return np.sqrt(sum((x * x.conjugate()).real for x in self.flat))
        return super().__array_function__(function, types, args, options)

    @property  # type: ignore[misc]
    def real(self) -> Any:
        return _each(operator.attrgetter("real"), self)

    @property  # type: ignore[misc]
    def imag(self) -> Any:
        return _each(operator.attrgetter("imag"), self)


class Condition:
    """The outcome of a comparison, which np.where turns into a switch."""

    def __init__(self, choose: Callable[[Any, Any], Any]) -> None:
        self.choose = choose

    def __and__(self, other: Condition) -> Condition:
        return Condition(lambda yes, no: self.choose(other.choose(yes, no), no))

    def __or__(self, other: Condition) -> Condition:
        return Condition(lambda yes, no: self.choose(yes, other.choose(yes, no)))

    def __invert__(self) -> Condition:
        return Condition(lambda yes, no: self.choose(no, yes))

    def __bool__(self) -> NoReturn:
        refuse("a truth test (if, and, or, min, max)", "Use np.where(condition, a, b).")

    def __array_function__(self, function: Any, types: Any, args: Any, options: Any) -> Any:
        if function is not np.where or len(args) != 3:
            refuse(f"np.{function.__name__} of a comparison", "Use np.where(condition, a, b).")
        _, yes, no = args
        return _each(self.choose, yes, no) if is_many(yes) or is_many(no) else self.choose(yes, no)


def select(switch: Any, if_positive: Any, otherwise: Any, operation: str = "np.where") -> Any:
    """A kink in a force. A step ends at each root of ``switch``, which should be smooth."""
    if isinstance(switch, Expression):
        return switch._select(if_positive, otherwise, operation)
    if np.ndim(switch) == 0:
        return if_positive if switch > 0 else otherwise
    return np.where(switch > 0, if_positive, otherwise)


def is_many(value: Any) -> bool:
    return isinstance(value, list | tuple) or (isinstance(value, np.ndarray) and value.ndim > 0)


def _unboxed(value: Any) -> Any:
    """A NumPy scalar as a Python one, whose operators defer to ours and not back to the ufunc."""
    return value.item() if isinstance(value, np.generic | np.ndarray) else value


def _each(rule: Callable[..., Any], *operands: Any) -> np.ndarray:
    """Apply a rule to each component: an array beside an expression is a vector of components."""
    arrays = np.broadcast_arrays(*(np.array(operand, dtype=object) for operand in operands))
    result = np.empty(arrays[0].shape, dtype=object)
    for index in np.ndindex(result.shape):
        result[index] = rule(*(_unboxed(array[index]) for array in arrays))
    return result.view(Components)


def _arctan2(y: Any, x: Any) -> Any:
    kind = y if isinstance(y, Expression) else x
    y, x = (value if isinstance(value, Expression) else kind._lift(value) for value in (y, x))
    square = x * x + y * y
    return kind._chain("arctan2", [(y, x / square), (x, -y / square)])


def _by_chain_rule(name: str) -> Callable[[Any], Any]:
    return lambda x: x._chain(name, [(x, _DERIVATIVES[name](x))])


_UFUNCS: dict[str, Callable[..., Any]] = {
    "add": operator.add,
    "subtract": operator.sub,
    "multiply": operator.mul,
    "divide": operator.truediv,
    "negative": operator.neg,
    "positive": operator.pos,
    "power": operator.pow,
    "float_power": operator.pow,
    "greater": operator.gt,
    "less": operator.lt,
    "greater_equal": operator.ge,
    "less_equal": operator.le,
    "absolute": abs,
    "fabs": abs,
    "conjugate": lambda x: x.conjugate(),
    "square": lambda x: x * x,
    "reciprocal": lambda x: 1 / x,
    "sqrt": lambda x: x**0.5,
    "cbrt": lambda x: x * (x * x) ** Fraction(-1, 3),
    "exp2": lambda x: 2**x,
    "log2": lambda x: np.log(x) / np.log(x._lift(2)),
    "log10": lambda x: np.log(x) / np.log(x._lift(10)),
    "hypot": lambda x, y: np.sqrt(x * x + y * y),
    "arctan2": _arctan2,
    "maximum": lambda x, y: select(x - y, x, y, "np.maximum"),
    "minimum": lambda x, y: select(x - y, y, x, "np.minimum"),
    "sign": lambda x: select(x, 1, -1, "np.sign"),
    **{name: operator.methodcaller("_exponential", name) for name in EXPONENTIALS},
    **{name: _by_chain_rule(name) for name in _DERIVATIVES},
}

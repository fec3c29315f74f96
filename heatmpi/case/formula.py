"""Arithmetic formulas from case files. They are parsed into NumPy calls, and never executed as Python.

>>> float(Formula("2 * t^2 + cos(pi)", ("t",), "example")(t=3.0))
17.0
"""

import ast
import re
import warnings
from collections.abc import Sequence

import numpy as np

from ..arrays import Array
from ..errors import InputError, hint

LONGEST = 10_000
CONSTANTS = {"pi": np.pi, "e": np.e}
FUNCTIONS: dict[str, np.ufunc] = {
    **{
        name: getattr(np, name)
        for name in ["sin", "cos", "tan", "sinh", "cosh", "tanh", "exp", "log", "log10", "log2", "sqrt", "abs"]
    },
    **{name: getattr(np, name) for name in ["sign", "floor", "ceil", "hypot", "minimum", "maximum"]},
    **{prefix + name: getattr(np, "arc" + name) for name in ("sin", "cos", "tan", "tan2") for prefix in ("a", "arc")},
    "ln": np.log,
    "min": np.minimum,
    "max": np.maximum,
}
OPERATORS: dict[type, np.ufunc] = {
    ast.Add: np.add,
    ast.Sub: np.subtract,
    ast.Mult: np.multiply,
    ast.Div: np.divide,
    ast.Pow: np.power,
    ast.Mod: np.mod,
    ast.USub: np.negative,
    ast.UAdd: np.positive,
}
TYPESET = str.maketrans(
    {
        "^": "**",
        "\u2212": "-",
        "\u2013": "-",
        "\u00d7": "*",
        "\u00b7": "*",
        "\u03c0": "pi",
        "\u03c6": "phi",
        "\u03b8": "theta",
    }
)


class Formula:
    """A number, or a formula in the given variables. ``key`` names it in messages."""

    def __init__(self, source: str | float, variables: Sequence[str], key: str) -> None:
        self._key, self._variables = key, variables
        self._program: list[float | str | np.ufunc] = []
        pending = [self._parse(str(source))]
        while pending:  # no recursion: a long sum is a deep tree
            instruction, operands = self._translate(pending.pop())
            self._program.append(instruction)
            pending.extend(operands)
        self._program.reverse()

    def _error(self, cause: str) -> InputError:
        return InputError(f"{self._key}: {cause}")

    def _parse(self, source: str) -> ast.expr:
        if len(source) > LONGEST:
            raise self._error(f"the formula has {len(source):,} characters; the limit is {LONGEST:,}")
        text = " ".join(source.translate(TYPESET).lower().split())
        shown = repr(source if len(source) < 80 else source[:77] + "...")
        if strange := re.search(r"[^a-z0-9_+\-*/%(),. ]", text):
            raise self._error(f"{shown} is not arithmetic: it contains {strange[0]!r}")
        if re.fullmatch(r"-?\d+,\d+", text):
            raise self._error(f"{shown} has a decimal comma; write {text.replace(',', '.')}")
        try:
            with warnings.catch_warnings(action="ignore"):
                return ast.parse(text, mode="eval").body
        except (RecursionError, MemoryError):
            raise self._error("the formula is nested too deeply") from None
        except SyntaxError as error:
            raise self._error(f"cannot read the formula {shown}: {error.msg}") from None

    def _translate(self, node: ast.expr) -> tuple[float | str | np.ufunc, list[ast.expr]]:
        match node:
            case ast.Constant(value=int(number) | float(number)):
                return float(str(number)), []  # by way of text, a huge integer is inf and no exception
            case ast.Name(id=name) if name in self._variables:
                return name, []
            case ast.Name(id=name) if name in CONSTANTS:
                return CONSTANTS[name], []
            case ast.Name(id=name):
                allowed = ", ".join([*self._variables, "pi"])
                raise self._error(f"unknown name '{name}'; this formula may use {allowed}")
            case ast.UnaryOp(op=op, operand=operand) if type(op) in OPERATORS:
                return OPERATORS[type(op)], [operand]
            case ast.BinOp(left=left, op=op, right=right) if type(op) in OPERATORS:
                return OPERATORS[type(op)], [left, right]
            case ast.Call(func=ast.Name(id=name), args=arguments, keywords=[]):
                if name not in FUNCTIONS:
                    raise self._error(f"unknown function '{name}'{hint(name, FUNCTIONS)}")
                if len(arguments) != FUNCTIONS[name].nin:
                    raise self._error(f"{name} takes {FUNCTIONS[name].nin} argument(s), not {len(arguments)}")
                return FUNCTIONS[name], list(arguments)
        raise self._error("a formula may hold only numbers, names, + - * / ^ and functions such as sin(...)")

    def __call__(self, **values: Array | float) -> Array:
        """The formula's finite values, in the broadcast shape of all the arguments."""
        stack: list[Array | float] = []
        with np.errstate(all="ignore"):
            for instruction in self._program:
                if isinstance(instruction, np.ufunc):
                    stack[-instruction.nin :] = [instruction(*stack[-instruction.nin :])]
                else:
                    stack.append(values[instruction] if isinstance(instruction, str) else instruction)
        result, *arguments = np.broadcast_arrays(stack[0], *values.values())
        if not np.isfinite(result).all():
            index = np.flatnonzero(~np.isfinite(result))[0]
            where = ", ".join(f"{name} = {a.flat[index]:.4g}" for name, a in zip(values, arguments, strict=True))
            raise self._error(f"the formula has no finite value{' at ' + where if where else ''}")
        return result.astype(float)

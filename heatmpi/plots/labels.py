"""The text, colours, legends and ticks of pictures and charts."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axis import Axis
from matplotlib.ticker import FuncFormatter, LogFormatterMathtext, LogLocator, MaxNLocator, NullFormatter, NullLocator

from ..arrays import Array

LONGEST_LABEL = 70
"""The most characters in a label. A longer swept formula or path would push the panels aside."""
TURBO_RANGE = (0.05, 0.95)
"""The part of the colour map turbo that is used. Its ends are both nearly black."""
WIDE_RANGE = 300
NARROW_RANGE = 6
"""Ratios of a logarithmic axis's ends, at which its ticks thin out so that a handful remain."""
LINEAR_RANGE = 3
"""Below this ratio, whole leading digits may be too few, and the ticks are evenly spaced numbers."""
PLAIN_NUMBERS = (1e-3, 1e6)
"""Numbers outside this range are written with a power of ten."""
MOST_DECIMALS = 7
PLACE_DECIMALS = 6
"""A coordinate is rounded to these decimals first, so that a point on an axis reads 0."""
UNIT_SYMBOLS = {
    "1": "",
    "degC": "°C",
    "W m-2": "W/m²",
    "W m-2 K-1": "W/(m² K)",
    "W m-1 K-1": "W/(m K)",
    "J m-3 K-1": "J/(m³ K)",
    "m2 s-1": "m²/s",
}
"""How people write the units that files spell for programs."""
KEY_NAMES = {
    "synthetic.noise": "relative noise",
    "synthetic.sensors": "sensors",
    "grid.n_t": "time steps",
    "grid.n_x": "nodes round the wall",
    "grid.rule": "time rule",
    "shape.n_k": "degree in space, $N_K$",
    "shape.n_l": "degree in time, $N_L$",
    "method.name": "method",
}


def unit(name: str) -> str:
    """A unit as people write it; empty for a pure number."""
    return UNIT_SYMBOLS.get(name, name)


def with_unit(name: str, unit_name: str) -> str:
    """An axis's label, such as "x [mm]"."""
    symbol = unit(unit_name)
    return f"{name} [{symbol}]" if symbol else name


def per(unit_name: str, time_unit: str) -> str:
    """The unit of a rate, such as "mm/day"; empty for pure numbers."""
    if not unit(time_unit):
        return unit(unit_name)
    singular = "day" if time_unit == "days" else time_unit
    return f"{unit(unit_name)}/{singular}"


def plus_minus(value: float, reach: float, like: float = 0) -> str:
    """A text such as "0.213 ± 0.012": the reach to two digits, and the value to the same place.

    It takes the power of ten of a number ``like`` it, with which it is to be compared.
    """
    if not (math.isfinite(value) and 0 < reach < math.inf):
        return f"{value:.4g}"
    size = max(abs(value), reach)
    if size / 10 < abs(like) < size * 10:
        size = abs(like)
    smallest, largest = PLAIN_NUMBERS
    power = 0 if smallest <= size < largest else math.floor(math.log10(size))
    decimals = 1 + power - math.floor(math.log10(reach))
    decimals = min(max(decimals, 0), MOST_DECIMALS)
    text = f"{value / 10**power:z.{decimals}f} ± {reach / 10**power:.{decimals}f}"
    return f"({text})e{power}" if power else text


def place(point: Array, axes: Sequence[str], unit_name: str) -> str:
    """A point in a section, such as "r 4.75, z 1.5 m"."""
    coordinates = ", ".join(
        f"{axis} {round(value, PLACE_DECIMALS):z.4g}" for axis, value in zip(axes, point, strict=True)
    )
    return f"{coordinates} {unit(unit_name)}".rstrip()


def plain(value: object, longest: int = LONGEST_LABEL) -> str:
    """Users' text for a label: not read as mathematics, not hidden from a legend, and not too long."""
    text = str(value)
    if len(text) > longest:
        text = text[: longest - len("...")] + "..."
    return text.replace("$", r"\$").lstrip("_")


def key_name(key: str) -> str:
    """An axis's label for a swept key: in words if it is a usual one."""
    return KEY_NAMES.get(key, plain(key))


def point_name(point: dict[str, Any]) -> str:
    """A run's name by its swept values, such as "noise = 0.01, lbfgs". A method's name needs no key."""
    point = {key: "not set" if value == "" else value for key, value in point.items()}
    parts = [value if key == "method.name" else f"{key.rpartition('.')[2]} = {value}" for key, value in point.items()]
    return ", ".join(map(plain, parts))


def colours(count: int) -> list[Any]:
    """Distinct colours while they last, else an even spread over a rainbow."""
    distinct = colormaps["tab10"]
    if count <= distinct.N:
        return list(distinct(range(count)))
    return list(colormaps["turbo"](np.linspace(*TURBO_RANGE, count)))


def plain_ticks(axis: Axis) -> None:
    """Ordinary numbers on a logarithmic axis, however narrow its range."""
    low, high = axis.get_view_interval()
    leading_digits: Sequence[int]
    if high > WIDE_RANGE * low:
        leading_digits = (1,)
    elif high > NARROW_RANGE * low:
        leading_digits = (1, 2, 5)
    else:
        leading_digits = range(1, 10)
    if high > LINEAR_RANGE * low:
        axis.set_major_locator(LogLocator(subs=leading_digits))
    else:
        axis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))
        axis.set_minor_locator(NullLocator())
    is_plain = high < WIDE_RANGE * low or (PLAIN_NUMBERS[0] <= low and high < PLAIN_NUMBERS[1])
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:.5g}") if is_plain else LogFormatterMathtext())
    axis.set_minor_formatter(NullFormatter())

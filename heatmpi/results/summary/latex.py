"""A summary as a LaTeX table for \\input, which needs no package. Users' text stays text in it."""

import math
import unicodedata
from typing import NamedTuple

import numpy as np

from ...arrays import Array
from .comparison import Comparison, Group, Point, mean_and_std
from .rates import Rate, rates_of

SYMBOLS = {
    **{symbol: "\\" + symbol for symbol in "#$%&_{}"},
    **{symbol: f"{{{symbol}}}" for symbol in "[*`"},  # they would join the last row's end, or their neighbour
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    '"': r"\texttt{\char34}",
    "°": r"$^\circ$",
    "\u00b5": r"$\mu$",
    "ß": r"\ss{}",
    "ø": r"\o{}",
}
ACCENTS = dict(zip("\u0300\u0301\u0302\u0303\u0308\u030a\u030c\u0327", "`'^~\"rvc", strict=True))
"""LaTeX's commands for Unicode's combining accents."""
WARNS = r"$^\dagger$"
RULE_ABOVE = r"\hline\noalign{\smallskip}"
"""A rule with room for the exponents in the row below it."""
MISSING = "--"
PLAIN_NUMBERS = (1e-2, 1e4)
"""Numbers outside this range are written with a power of ten."""


class Column(NamedTuple):
    variable: str
    title: str
    factor: float = 1.0


def table(comparison: Comparison) -> str:
    """A row for each combination of the keys, pooled over the seeds, and the rates below them."""
    keys, columns = comparison.keys, _columns(comparison)
    groups = comparison.groups(keys, range(comparison.count))
    header = [*(text(_short(key, keys)) for key in keys), "runs", *(column.title for column in columns)]
    blocks = [[_row(header)], [_row(_cells(comparison, group, columns)) for group in groups]]
    if rates := [rate for rate in rates_of(comparison) if rate.is_fitted]:
        blocks.append(_rate_rows(rates, keys, columns))
    if comparison.warns.any():
        blocks.append([_row([rf"\multicolumn{{{len(header)}}}{{l}}{{{WARNS} heatmpi warns of a run in this row.}}"])])

    lines = [
        "% Written by heatmpi. Entries are means over the runs, with their standard deviation.",
        "% A rate is the power p in error ~ h^p, with its standard error.",
        rf"\begin{{tabular}}{{{'l' * len(keys)}{'r' * (1 + len(columns))}}}",
    ]
    for block in blocks:
        lines += [RULE_ABOVE, *block]
    if not comparison.warns.any():
        lines.append(r"\hline")
    return "\n".join([*lines, r"\end{tabular}", ""])


def _columns(comparison: Comparison) -> list[Column]:
    """The errors that the runs have. The grid's is shown if the grid is swept, and the band if not."""
    unit = comparison.units("final_void_std") if comparison.has("final_void_std") else "1"
    columns = [Column("final_shape_error", r"shape error [\%]", 100)]
    if any(key.partition(".")[0] == "grid" for key in comparison.keys):
        columns.append(Column("grid_error", "grid error"))
    else:
        columns.append(Column("final_void_std", "void std" + ("" if unit == "1" else f" [{text(unit)}]")))
    columns.append(Column("misfit_ratio", "misfit ratio"))
    return [column for column in columns if comparison.has(column.variable)]


def _short(key: str, keys: list[str]) -> str:
    """A key without its section, where that still tells it from the others."""
    last = key.rpartition(".")[2]
    if key == "method.name":
        return "method"
    return last if sum(other.rpartition(".")[2] == last for other in keys) == 1 else key


def _cells(comparison: Comparison, group: Group, columns: list[Column]) -> list[str]:
    """A row of the table. Its count of runs leaves out those that failed, or found no void to have an error."""
    counted = np.isfinite(comparison.values(columns[0].variable)[group.runs]).sum() if columns else 0
    finished = f"{counted}" if counted == len(group.runs) else f"{counted} of {len(group.runs)}"
    if comparison.warns[group.runs].any():
        finished += WARNS
    pooled = [_pooled(column.factor * comparison.values(column.variable)[group.runs]) for column in columns]
    return [*(text(value) for value in group.point.values()), finished, *pooled]


def _rate_rows(rates: list[Rate], keys: list[str], columns: list[Column]) -> list[str]:
    """A row for each line of a chart. The word "rate" stands in the column of the key against which it is fitted."""
    rows: dict[tuple[str, str], tuple[Point, dict[str, str]]] = {}
    for fit in rates:
        _, cells = rows.setdefault((fit.key, fit.where), (fit.held | {fit.key: "rate"}, {}))
        cells[fit.column] = rf"${fit.rate:z.2f} \pm {fit.std:.2f}$"
    return [
        _row([*(text(point.get(key, "")) for key in keys), "", *(cells.get(each.variable, "") for each in columns)])
        for point, cells in rows.values()
    ]


def _row(cells: list[str]) -> str:
    return " & ".join(cells) + r" \\"


def _pooled(values: Array) -> str:
    r"""The mean to three digits, with the standard deviation if there are several values.

    >>> print(_pooled(np.array([1.1, 1.3])), _pooled(np.array([2e-5])))
    $1.20 \pm 0.14$ $2.00 \cdot 10^{-5}$
    """
    mean, std = map(float, mean_and_std(values))
    if math.isnan(mean):
        return MISSING
    leading = int(f"{mean:.2e}".partition("e")[2])
    power = 0 if not mean or PLAIN_NUMBERS[0] <= abs(mean) < PLAIN_NUMBERS[1] else leading
    decimals = max(0, 2 - leading + power)
    number = f"{mean / 10**power:.{decimals}f}"
    if not math.isnan(std):
        number += rf" \pm {std / 10**power:.{decimals}f}"
        number = f"({number})" if power else number
    return rf"${number} \cdot 10^{{{power}}}$" if power else f"${number}$"


def text(value: object) -> str:
    r"""Any value as LaTeX that prints it. A character that LaTeX's own fonts lack appears as its code point.

    >>> print(text("50% of n_k, Müller's 炉"))
    50\% of n\_k, M\"{u}ller's U+7089
    """
    return "".join(map(_character, unicodedata.normalize("NFC", " ".join(str(value).split())))).replace("--", "-{}-{}")


def _character(character: str) -> str:
    if character in SYMBOLS:
        return SYMBOLS[character]
    if character.isascii() and character.isprintable():
        return character
    parts = unicodedata.normalize("NFD", character)
    if parts[0].isascii() and parts[1:] in ACCENTS:
        return f"\\{ACCENTS[parts[1:]]}{{{parts[0]}}}"
    return f"U+{ord(character):04X}"

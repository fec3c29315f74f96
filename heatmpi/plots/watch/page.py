"""A watched lining's row of panels, which leads its overview, and is a picture by itself. Sizes are in inches."""

from functools import partial
from typing import Any

from matplotlib.figure import Figure

from ...case.schema import is_watched
from ...errors import InputError
from ...results.status.facts import Status
from ...results.status.words import Words, has_deposit
from ..rows import Row, titled
from ..view import View
from . import campaign, places, styles

WIDTH = 13
HEIGHT = 5.4
WIDTH_RATIOS = (3, 2)
"""The widths of the campaign and of the panel beside it. Dates need more room than angles."""
LEGEND_COLUMNS = 7
"""So many of the longest names fit side by side in the `WIDTH`."""


def rows(view: View) -> list[Row]:
    """The row of a watched case. A result that has no wear, or has lost it, has none."""
    if not is_watched(view.case):
        return []
    try:
        return [_row(Status.of(view.result, view.stored.name))]
    except InputError:
        return []


def picture(view: View, status: Status) -> Figure:
    """The row by itself, under the result's first warnings."""
    return titled(view, [_row(status)], width=WIDTH, lines=[])


def _row(status: Status) -> Row:
    return Row(HEIGHT, partial(_draw, words=Words(status)))


def _draw(part: Any, view: View, *, words: Words) -> None:
    status = words.status
    if view.dimension == 2:
        axes, beside = part.subplots(1, 2, width_ratios=WIDTH_RATIOS)
        places.draw(beside, view, words)
    else:
        axes = part.subplots()
    campaign.draw(axes, view, words)
    if status.critical.place:
        axes.set_title(f"the campaign{words.at(status.critical.place)}")
    part.suptitle(_headline(words), color=styles.ALARM if status.alarm else "black", fontweight="bold")
    part.legend(loc="outside lower center", ncols=LEGEND_COLUMNS, frameon=False)


def _headline(words: Words) -> str:
    status, spot = words.status, words.status.thinnest
    deposit = f" under {words.length(spot.deposit, spot.deposit_std)} of deposit" if has_deposit(spot) else ""
    lines = [f"remaining {words.remaining(spot)}{deposit}, wearing {words.rate(spot)} (± 1 std)"]
    if status.limit:
        lines += [f"limit {words.limit(status.limit)}", f"chance {words.chance(status.limit)}"]
    return "\n".join(lines)

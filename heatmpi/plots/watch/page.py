"""A watched lining's panels: its campaign with the forecast, and what remains where. Sizes are in inches."""

from functools import partial
from typing import Any

from matplotlib.figure import Figure

from ...case.schema import is_watched
from ...errors import InputError
from ...results.status.facts import Status
from ...results.status.words import Words, has_deposit
from ..layout import ACROSS, Panel, Panels, is_column, legend_below, page
from ..view import View, warning_lines
from . import campaign, places, styles

WIDTH = 13
HEIGHT = 5.4
COLUMN_HEIGHT = 3.4


def panels_of(view: View) -> Panels:
    """The panels of a watched case. A result that has no wear, or has lost it, has none."""
    if not is_watched(view.case):
        return {}
    try:
        return _panels(view, Words(Status.of(view.result, view.stored.name)))
    except InputError:
        return {}


def picture(view: View, status: Status) -> Figure:
    """Those panels by themselves, under the result's first warnings."""
    return page([list(_panels(view, Words(status)).values())], "\n".join(warning_lines(view, WIDTH)), WIDTH)


def _panels(view: View, words: Words) -> Panels:
    forecast = partial(_forecast, view=view, words=words)
    if view.dimension == 1:
        return {"forecast": Panel(forecast, ACROSS, HEIGHT, COLUMN_HEIGHT)}
    remaining = partial(_remaining, view=view, words=words)
    return {
        "forecast": Panel(forecast, 2, HEIGHT, COLUMN_HEIGHT),
        "remaining": Panel(remaining, 1, HEIGHT, COLUMN_HEIGHT),
    }


def _forecast(part: Any, view: View, words: Words) -> None:
    status, axes = words.status, part.subplots()
    campaign.draw(axes, view, words)
    if status.critical.place:
        axes.set_title(f"the campaign{words.at(status.critical.place)}")
    if not is_column(part):  # there, it belongs in the caption
        part.suptitle(_headline(words), color=styles.ALARM if status.alarm else "black", fontweight="bold")
    legend_below(part)


def _remaining(part: Any, view: View, words: Words) -> None:
    places.draw(part.subplots(), view, words)
    legend_below(part)


def _headline(words: Words) -> str:
    status, spot = words.status, words.status.thinnest
    deposit = f" under {words.length(spot.deposit, spot.deposit_std)} of deposit" if has_deposit(spot) else ""
    lines = [f"remaining {words.remaining(spot)}{deposit}, wearing {words.rate(spot)} (± 1 std)"]
    if status.limit:
        lines += [f"limit {words.limit(status.limit)}", f"chance {words.chance(status.limit)}"]
    return "\n".join(lines)

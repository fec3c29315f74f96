"""watch.html: one self-contained page that ranks the walls, with each one's status, warnings and picture."""

import base64
from datetime import datetime
from typing import Any

from ...errors import described
from ...files import replacing
from ...plots.view import View
from ...plots.watch.page import picture
from ...results.status.facts import Status
from ...results.status.words import Words, percent
from ..pages import embedded, write_page
from .outcomes import Outcome, ranked
from .plan import Wall, WatchPlan


def render(plan: WatchPlan, outcomes: list[Outcome]) -> None:
    now = datetime.now().astimezone()
    walls = [_section(plan, outcome, now) for outcome in ranked(outcomes, now)]
    write_page(plan.page, "watch/page.html.jinja", walls=walls, made=f"{now:%Y-%m-%d %H:%M %Z}")


def _section(plan: WatchPlan, outcome: Outcome, now: datetime) -> dict[str, Any]:
    """What the template shows of one wall."""
    wall, status = outcome.wall, outcome.status
    section = {
        "name": wall.name,
        "failure": outcome.failure,
        "log": outcome.log,
        "result": plan.file_of(wall, "result.nc"),
        "alarm": status is not None and status.alarm,
        "has_status": status is not None,
    }
    if status is None:
        return section
    words = Words(status)
    told = {"row": _row(words, now), "lines": words.lines(now), "warnings": status.warnings}
    return section | told | _picture(plan, wall, status)


def _row(words: Words, now: datetime) -> dict[str, str]:
    """A wall's cells in the ranking."""
    status, limit, age = words.status, words.status.limit, words.status.age(now)
    return {
        "reached": words.reached(limit) if limit else "no limit is set",
        "bounds": words.bounds(limit) if limit else "",
        "chance": f"{percent(limit.chance)} in {words.span(status.horizon)}" if limit else "",
        "remaining": words.remaining(status.thinnest),
        "rate": words.rate(status.thinnest),
        "age": "undated" if age is None else words.ago(age),
    }


def _picture(plan: WatchPlan, wall: Wall, status: Status) -> dict[str, Any]:
    """Draw a wall's picture for the page, and keep it beside the result. One that fails must not cost the page."""
    try:
        view = View(plan.file_of(wall, "result.nc"))
        figure = embedded(picture(view, status), f"The campaign of {wall.name}")
    except Exception as error:
        return {"figure": None, "undrawn": described(error)}
    with replacing(plan.file_of(wall, "picture.png")) as temporary:
        temporary.write_bytes(base64.b64decode(figure["data"]))
    return {"figure": figure}

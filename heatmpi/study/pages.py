"""Self-contained HTML pages, from the templates beside this file. All text in them is escaped."""

import base64
import io
import math
from pathlib import Path
from typing import Any

from jinja2 import Environment, FileSystemLoader, StrictUndefined
from matplotlib.figure import Figure

from .. import __version__
from ..files import write_text

DOTS_PER_INCH = 120
PAGE_PIXELS_PER_INCH = 84
"""The scale of figures on the page. The widest chart then fills the column, with pixels to spare for dense screens."""


def write_page(path: Path, template: str, **content: Any) -> None:
    environment = Environment(
        loader=FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        undefined=StrictUndefined,
    )
    environment.filters["number"] = _number
    write_text(path, environment.get_template(template).render(version=__version__, **content))


def embedded(figure: Figure, caption: str) -> dict[str, Any]:
    """A figure for a template: its caption, its PNG in base 64 as ``data``, and its width in pixels."""
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png", dpi=DOTS_PER_INCH, metadata={"Software": None})
    return {
        "caption": caption,
        "data": base64.b64encode(buffer.getvalue()).decode(),
        "width": round(PAGE_PIXELS_PER_INCH * figure.get_figwidth()),
    }


def _number(value: float, form: str) -> str:
    return "" if math.isnan(value) else format(value, form)

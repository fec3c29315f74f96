"""report.html: one self-contained page with every sweep's figures and table."""

import base64
import io
import math
from pathlib import Path
from typing import Any

from jinja2 import Environment, FileSystemLoader, StrictUndefined
from matplotlib.figure import Figure

from .. import __version__
from ..storage.files import write_text
from ..study.plan import Sweep
from ..study.summary import Run, points
from .charts import Charts


def _embedded(figure: Figure) -> dict[str, Any]:
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png", dpi=120, metadata={"Software": None})
    return {"data": base64.b64encode(buffer.getvalue()).decode(), "width": round(84 * figure.get_figwidth())}


def _number(value: float, form: str) -> str:
    return "" if math.isnan(value) else format(value, form)


def render(path: Path, sweeps: list[Sweep], runs_by_sweep: list[list[Run]]) -> None:
    sections = [
        {
            "name": sweep.name,
            "axes": sweep.axes,
            "rows": [{"point": point, **run.row} for point, run in zip(points(sweep.axes), runs, strict=True)],
            "figures": [{"caption": text, **_embedded(figure)} for text, figure in Charts(sweep.axes, runs).figures()],
            "case": next((run.case for run in runs if run.case), ""),
        }
        for sweep, runs in zip(sweeps, runs_by_sweep, strict=True)
    ]
    environment = Environment(
        loader=FileSystemLoader(Path(__file__).parent), autoescape=True, undefined=StrictUndefined
    )
    environment.filters["number"] = _number
    write_text(path, environment.get_template("report.html.jinja").render(sweeps=sections, version=__version__))

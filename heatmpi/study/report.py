"""report.html: one self-contained page with every sweep's figures and table."""

from pathlib import Path
from typing import Any

from ..plots import estimates, labels
from ..plots.charts import charts
from ..results.summary import Estimate, Run, length_unit, mixed_versions, points
from .pages import embedded, write_page
from .plan import Sweep


def render(path: Path, sweeps: list[Sweep], runs_by_sweep: list[list[Run]]) -> None:
    sections = [_section(sweep, runs) for sweep, runs in zip(sweeps, runs_by_sweep, strict=True)]
    write_page(path, "report.html.jinja", sweeps=sections, deviations=estimates.DEVIATIONS)


def _section(sweep: Sweep, runs: list[Run]) -> dict[str, Any]:
    """What the template shows of one sweep."""
    rows = [_row(point, run) for point, run in zip(points(sweep.axes), runs, strict=True)]
    figures = [embedded(figure, caption) for caption, figure in charts(sweep.axes, runs)]
    first_case = next((run.case for run in runs if run.case), "")
    return {
        "name": sweep.name,
        "axes": sweep.axes,
        "rows": rows,
        "mixed_versions": mixed_versions(runs),
        "figures": figures,
        "case": first_case,
        "std_heading": labels.with_unit("void std", length_unit(runs)),
    }


def _row(point: dict[str, Any], run: Run) -> dict[str, Any]:
    return {
        "point": point,
        "estimates": [_in_words(estimate) for estimate in run.estimates],
        "limiting_uncertainty": run.limiting_uncertainty,
        **run.row,
    }


def _in_words(estimate: Estimate) -> dict[str, Any]:
    return {
        "key": estimate.key,
        "found": estimates.interval(estimate.value, estimate.std, like=estimate.stated),
        "stated": estimates.interval(estimate.stated, estimate.stated_std),
        "unit": labels.unit(estimate.unit),
        "deviation": estimate.deviation,
        "surprising": estimates.is_surprising(estimate),
    }

"""report.html: one self-contained page with every sweep's figures and table."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from ..plots import estimates, labels, layout
from ..plots.charts.pages import panels_of
from ..plots.charts.reconstructions import FULL_WIDTH, reconstructions
from ..plots.view import View
from ..results.estimates import Estimate
from ..results.summary.comparison import Comparison
from ..results.summary.file import points, summarise
from ..results.summary.rates import rates_of
from ..results.summary.run import Run, length_unit, mixed_versions
from .pages import embedded, write_page
from .plan import Sweep


def render(path: Path, sweeps: list[Sweep], runs_by_sweep: list[list[Run]]) -> None:
    sections = [_section(sweep, runs) for sweep, runs in zip(sweeps, runs_by_sweep, strict=True)]
    write_page(path, "report.html.jinja", sweeps=sections, deviations=estimates.DEVIATIONS)


def _section(sweep: Sweep, runs: list[Run]) -> dict[str, Any]:
    """What the template shows of one sweep."""
    rows = [_row(point, run) for point, run in zip(points(sweep.axes), runs, strict=True)]
    comparison = Comparison(summarise(sweep.axes, runs))
    figures = [embedded(figure, caption) for caption, figure in _figures(comparison, runs)]
    first_case = next((run.case for run in runs if run.case), "")
    return {
        "name": sweep.name,
        "axes": sweep.axes,
        "rows": rows,
        "mixed_versions": mixed_versions(runs),
        "figures": figures,
        "rates": rates_of(comparison),
        "case": first_case,
        "std_heading": labels.with_unit("void std", length_unit(runs)),
    }


def _figures(comparison: Comparison, runs: list[Run]) -> Iterator[tuple[str, Figure]]:
    """Each figure with its caption."""
    if not (charts := panels_of(comparison)):
        return
    caption = "Points are means over the seeds, and bars their standard deviation. Each chart is a file in charts/: "
    yield caption + ", ".join(charts) + ".", layout.page(layout.in_rows(charts.values()), width=FULL_WIDTH)
    yield "Reconstructions, each of the first run of its group.", reconstructions(comparison)
    if len(runs) == 1 and (of_run := estimates.panels_of(View(Path(runs[0].row["result"])))):
        figure = layout.page(layout.in_rows(of_run.values()), width=FULL_WIDTH)
        yield "What the run made of the uncertain quantities.", figure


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

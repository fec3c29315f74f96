"""The standard test shapes, recovered with a basis that is chosen from the data.

The voids are at rest, but the runs are not told so.
"""

from itertools import product

from matplotlib.figure import Figure

from heatmpi.plots import panels
from heatmpi.plots.view import View

from .curves import CURVES, case_file
from .records import CONDITIONS
from .scores import Score, cell, invert
from .tools import Bench, table

SETTINGS = ("shape.n_k=auto", "shape.n_l=auto")
PANEL_SIZE = 2.75
"""In inches: four panels are as wide as the page's other figures."""
TEXT_HEIGHT = 1.0
"""For the titles and the legend."""
CAPTION = "the test shapes, cold and insulating: the truth, and the recovered void with its band"


def shapes(bench: Bench) -> str:
    at_rest_2d = bench.yardstick("rigs")["at_rest_2d"]
    names = bench.chosen(CURVES)
    rows, scores = [], {}
    for name, condition in product(names, CONDITIONS):
        file = case_file(name, condition, at_rest_2d, bench.cache)
        scores[name, condition] = invert(bench, file, file.stem, *SETTINGS)
        rows.append([name, condition, *_figures(scores[name, condition])])
    _picture(names, scores).savefig(bench.figure("shapes"), dpi=100)
    header = ("Shape", "Void", "Shape error", "`misfit_ratio`", "True points in the 95% band", "Basis", "Warning")
    return f"![{CAPTION}](figures/shapes.png)\n\n{table(header, rows)}"


def _figures(score: Score) -> list[str]:
    return [
        cell(score.error, ".1%"),
        cell(score.misfit_ratio, ".3f"),
        cell(score.coverage, ".1%"),
        score.basis,
        score.warning_start,
    ]


def _picture(names: list[str], scores: dict[tuple[str, str], Score]) -> Figure:
    """A row for each condition, half way through the records."""
    size = (PANEL_SIZE * len(CURVES), PANEL_SIZE * len(CONDITIONS) + TEXT_HEIGHT)
    figure = Figure(figsize=size, layout="constrained")
    cells = figure.subplots(len(CONDITIONS), len(names), sharex=True, sharey=True, squeeze=False)
    views = []
    for axes, (condition, name) in zip(cells.flat, product(CONDITIONS, names), strict=True):
        score = scores[name, condition]
        if score.result is None:
            axes.set(title=f"{name}, {condition}: failed", aspect="equal")
            continue
        view = View(score.result)
        panels.section(axes, view, len(view.times) // 2)
        axes.set(title=f"{name}, {condition}: {score.error:.1%}", xticks=(-1, 0, 1), yticks=(-1, 0, 1))
        views.append(view)
    panels.legend(figure, views)
    return figure

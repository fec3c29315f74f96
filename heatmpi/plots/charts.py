"""The figures that compare the runs of one sweep."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from ..study.summary import Run, points
from . import panels
from .panels import plain
from .view import View

SEED, METHOD = "synthetic.seed", "method.name"
MOST_LEGEND_ENTRIES = 16
MOST_RECONSTRUCTIONS = 12
Point = dict[str, Any]


def _name(point: Point, keys: Sequence[str], joint: str = ", ") -> str:
    return joint.join(
        plain(point[key] if key == METHOD else f"{key.rpartition('.')[2]} = {point[key]}") for key in keys
    )


class Charts:
    """Runs that differ only in their seed form a group. Without a truth, the misfit ratio stands for the error."""

    def __init__(self, axes: dict[str, list[Any]], runs: list[Run]) -> None:
        varied = [key for key, values in axes.items() if len(values) > 1]
        self._axes, self._keys = axes, [key for key in varied if key != SEED] or varied
        self._runs = [(p, run) for p, run in zip(points(axes), runs, strict=True) if run.histories]
        self._truth = all("shape_error" in run.histories for _, run in self._runs)
        self._measure = "final shape error [%]" if self._truth else "misfit ratio"

    def _error(self, run: Run) -> float:
        return max(100 * run.row["final_shape_error"] if self._truth else run.row["misfit_ratio"], 1e-12)

    def _groups(self, keys: Sequence[str]) -> dict[str, list[tuple[Point, Run]]]:
        groups: dict[tuple[Any, ...], list[tuple[Point, Run]]] = {}
        for point, run in self._runs:
            groups.setdefault(tuple(point[key] for key in keys), []).append((point, run))
        return {_name(members[0][0], keys) + " " * i: members for i, members in enumerate(groups.values())}

    def figures(self) -> Iterator[tuple[str, Figure]]:
        """Each figure with its caption."""
        if not self._runs:
            return
        yield "Convergence of every run, and what its final error cost.", self._histories()
        if self._keys:
            spread = "the seeds" if len(self._axes.get(SEED, [])) > 1 else "the runs that they stand for"
            yield f"Against the swept values. Points are medians, and bars span {spread}.", self._trends()
        if len(self._keys) >= 2:
            yield "Medians over the two keys with the most values.", self._heat_map()
        yield "Reconstructions, each of the first run of its group.", self._reconstructions()

    def _histories(self) -> Figure:
        groups = self._groups(self._keys)
        figure = Figure(figsize=(13, 4.4), layout="constrained")
        *cells, cost = figure.subplots(1, 2 + self._truth)
        for members, colour in zip(groups.values(), _colours(len(groups)), strict=True):
            for _, run in members:
                for axes, name, scale in zip(cells, ("objective", "shape_error"), (1, 100), strict=False):
                    axes.plot(scale * run.histories[name].values, ".-", markevery=[-1], color=colour, linewidth=1.1)
            cost.plot([r.row["seconds"] for _, r in members], [self._error(r) for _, r in members], "o", color=colour)
        unit = self._runs[0][1].histories["objective"].attrs["units"]
        for axes, title in zip(cells, ("J" if unit == "1" else f"J [{unit}]", "shape error [%]"), strict=False):
            panels.history_axes(axes, title)
        cost.set(title=f"{self._measure} against cost", xlabel="seconds", xscale="log", yscale="log")
        cost.grid(alpha=0.25)
        for axis in (cost.xaxis, cost.yaxis, *(axes.yaxis for axes in cells[1:])):
            _plain_ticks(axis)
        if self._keys:
            _legend(figure, list(groups), loc="outside lower center", ncols=3)
        return figure

    def _trends(self) -> Figure:
        shown = self._keys[:3]
        figure = Figure(figsize=(13 if len(shown) > 1 else 7, 4), layout="constrained")
        for axes, key in zip(figure.subplots(1, len(shown), squeeze=False, sharey=True)[0], shown, strict=True):
            values, others = self._axes[key], [other for other in self._keys if other != key]
            numeric = all(isinstance(value, int | float) for value in values)
            values = sorted(values) if numeric else values
            places = dict(zip(values, values if numeric else range(len(values)), strict=True))
            groups = self._groups(others)
            groups = groups if len(groups) <= 8 else self._groups(others := [])
            for members, colour in zip(groups.values(), _colours(len(groups)), strict=True):
                errors = {places[v]: [self._error(run) for p, run in members if p[key] == v] for v in values}
                errors = {place: found for place, found in errors.items() if found}
                low, middle, high = np.array([np.quantile(found, [0, 0.5, 1]) for found in errors.values()]).T
                axes.errorbar(list(errors), middle, [middle - low, high - middle], fmt="o-", color=colour, capsize=3)
            if numeric and 0 < 20 * values[0] <= values[-1]:
                axes.set_xscale("log")
            if len(values) <= 10:
                axes.set_xticks(list(places.values()), [plain(value) for value in values])
                axes.xaxis.set_minor_formatter(NullFormatter())
                if sum(len(str(value)) for value in values) > 40:
                    axes.tick_params("x", labelrotation=20, labelsize=8)
            axes.set(xlabel=plain(key), ylabel=self._measure, yscale="log")
            _plain_ticks(axes.yaxis)
            axes.grid(alpha=0.25)
            if others:
                _legend(axes, list(groups))
        return figure

    def _heat_map(self) -> Figure:
        rows, columns = sorted(self._keys, key=lambda key: -len(self._axes[key]))[:2]
        table = np.full((len(self._axes[rows]), len(self._axes[columns])), np.nan)
        for members in self._groups([rows, columns]).values():
            cell = tuple(self._axes[key].index(members[0][0][key]) for key in (rows, columns))
            table[cell] = np.median([self._error(run) for _, run in members])
        figure = Figure(figsize=(7, 4.2), layout="constrained")
        axes, norm = figure.subplots(), LogNorm(np.nanmin(table) / 1.01, np.nanmax(table) * 1.01)
        bar = figure.colorbar(axes.imshow(table, norm=norm, origin="lower", aspect="auto"), label=self._measure)
        _plain_ticks(bar.ax.yaxis)
        for axis, key in ((axes.yaxis, rows), (axes.xaxis, columns)):
            every = 1 + len(self._axes[key]) // 13
            axis.set_ticks(range(0, len(self._axes[key]), every), [plain(v) for v in self._axes[key][::every]])
            axis.set_label_text(plain(key))
        for (row, column), value in np.ndenumerate(table if max(table.shape) <= 10 else []):
            text, dark = ("failed", False) if np.isnan(value) else (f"{value:.3g}", norm(value) < 0.6)
            axes.text(column, row, text, ha="center", va="center", color="white" if dark else "black")
        return figure

    def _reconstructions(self) -> Figure:
        firsts = [members[0] for members in self._groups(self._keys).values()]
        chosen = np.linspace(0, len(firsts) - 1, min(len(firsts), MOST_RECONSTRUCTIONS)).round().astype(int)
        columns = min(2, len(chosen))
        rows = -(-len(chosen) // columns)
        figure = Figure(figsize=(6.5 * columns, 2.45 * rows + 0.4), layout="constrained")
        band = truth = False
        for part, index in zip(figure.subfigures(rows, columns, squeeze=False).flat, chosen, strict=False):
            point, run = firsts[index]
            view = View(Path(run.row["result"]))
            band, truth = band or view.std is not None, truth or bool(view.case.truth)
            part.suptitle(_name(point, self._keys) + " (equator, from above)" * (view.dimension == 3), fontsize=10)
            for axes, time in zip(part.subplots(1, 3), view.spaced(3), strict=False):
                panels.section(axes, view, time)
                axes.set_axis_off()
                axes.set_title(view.moment(time), fontsize=9, pad=1)
        panels.section_legend(figure, band, truth)
        return figure


def _colours(count: int) -> list[Any]:
    return list(colormaps["tab10"](range(count)) if count <= 10 else colormaps["turbo"](np.linspace(0.05, 0.95, count)))


def _legend(owner: Figure | Axes, names: list[str], **placing: Any) -> None:
    every = 1 + (len(names) - 1) // MOST_LEGEND_ENTRIES
    handles = [Line2D([], [], color=c, label=name.strip()) for name, c in zip(names, _colours(len(names)), strict=True)]
    owner.legend(handles=handles[::every], fontsize=9, frameon=False, **placing)


def _plain_ticks(axis: Any) -> None:
    """Ordinary numbers on a logarithmic axis, however narrow its range."""
    low, high = axis.get_view_interval()
    axis.set_major_locator(LogLocator(subs=(1,) if high > 300 * low else (1, 2, 5) if high > 6 * low else range(1, 10)))
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:.5g}"))
    axis.set_minor_formatter(NullFormatter())

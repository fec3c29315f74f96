"""`heatmpi plot`: one result as a figure, an animation or a ParaView time series."""

import textwrap
from pathlib import Path

from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

from ..errors import InputError
from ..storage.files import check_writable, replacing
from . import panels
from .paraview import write_series
from .view import View

FORMATS = (".png", ".pdf", ".svg", ".gif", ".pvd")
SLICES = 5
FRAMES = 36


def draw(result: Path, output: Path) -> None:
    if (suffix := output.suffix.lower()) not in FORMATS:
        raise InputError(f"cannot tell what to draw for {output}: its name must end in one of {', '.join(FORMATS)}")
    view = View(result)
    check_writable(output, result)
    if suffix == ".pvd":
        write_series(view, output)
    else:
        with replacing(output) as temporary:
            if suffix == ".gif":
                _animate(view, temporary)
            else:
                overview(view).savefig(temporary, format=suffix[1:], dpi=110)
    print(output)


def overview(view: View) -> Figure:
    """The histories, and the void: in 2-D its tube and slices, in 3-D its surface at several times."""
    record, flat = view.record, view.dimension == 2
    rows = 3 if flat else 2 + bool(view.case.truth)
    figure = Figure(figsize=(15, 3.5 * rows + 0.8), layout="constrained")
    top, *rest = figure.subfigures(
        3 if flat else 2, 1, squeeze=False, height_ratios=[0.85, 1.25, 1] if flat else [0.85, rows - 1]
    ).flat
    title = f"{view.case.method.name}: {record.attrs['stop_reason']} after {record['iteration'][-1]} iterations"
    title += f", misfit ratio {record.attrs['misfit_ratio']:.3f}"
    if "shape_error" in record:
        title += f", shape error {record['shape_error'][-1]:.2%}"
    notes = [textwrap.shorten(f"warning: {line}", 150) for line in record.attrs["warnings"].splitlines()[:3]]
    figure.suptitle("\n".join([title, *notes]), parse_math=False)

    titles = {
        "objective": "J",
        "gradient_norm": "gradient norm",
        "coefficient_error": "coefficient error",
        "shape_error": "shape error",
    }
    names = [name for name in titles if name in record]
    for axes, name in zip(top.subplots(1, len(names)), names, strict=True):
        axes.plot(record[name], ".-" if len(record[name]) < 30 else "-", color=panels.VOID)
        panels.history_axes(axes, view.label(titles[name], record.units(name)))

    indices = view.spaced(SLICES)
    if flat:
        count = 2 + (view.std is not None)
        for place, azimuth in enumerate((-60, 30)):
            axes = rest[0].add_subplot(1, count, place + 1, projection="3d", azim=azimuth, elev=18)
            panels.tube(axes, view)
            axes.set_title(
                "the void in space-time" + " (wireframe: truth)" * bool(view.case.truth)
                if place == 0
                else "turned by 90 deg"
            )
        if view.std is not None:
            panels.uncertainty_map(rest[0], rest[0].add_subplot(1, count, 3), view)
        for axes, index in zip(rest[1].subplots(1, len(indices), sharey=True), indices, strict=True):
            panels.section(axes, view, index)
            axes.set(title=view.moment(index), xlabel=view.label("x"), ylabel="" if index else view.label("y"))
        panels.section_legend(figure, view.std is not None, bool(view.case.truth))
        return figure
    cells = rest[0].subplots(rows - 1, len(indices), squeeze=False, subplot_kw={"projection": "3d"})
    for row, truth in zip(cells, (False, True), strict=False):
        for axes, index in zip(row, indices, strict=True):
            panels.solid(axes, view, index, truth)
            axes.set_title(f"{'truth' if truth else 'recovered'}, {view.moment(index)}")
    if colours := panels.uncertainty_colours(view):
        rest[0].colorbar(colours, ax=cells, shrink=0.6, pad=0.03, label=view.label("standard deviation"))
    return figure


def _animate(view: View, path: Path) -> None:
    solids = 0 if view.dimension == 2 else 1 + bool(view.case.truth)
    figure = Figure(
        figsize=(4.2 * solids + 1.4 if solids else 5.2, 4.4 if solids else 5.5), dpi=90, layout="constrained"
    )
    cells = figure.subplots(1, solids or 1, squeeze=False, subplot_kw={"projection": "3d" if solids else None})[0]
    if not solids:
        panels.section_legend(figure, view.std is not None, bool(view.case.truth))
    elif colours := panels.uncertainty_colours(view):
        figure.colorbar(colours, ax=cells, shrink=0.7, pad=0.06, label=view.label("standard deviation"))
    canvas, frames = FigureCanvasAgg(figure), []
    for index in view.spaced(FRAMES):
        for axes, name in zip(cells, ("recovered", "truth"), strict=False):
            axes.clear()
            if solids:
                panels.solid(axes, view, index, name == "truth")
                axes.set_title(f"{name}, {view.moment(index)}")
            else:
                panels.section(axes, view, index)
                axes.set(title=view.moment(index), xlabel=view.label("x"), ylabel=view.label("y"))
        canvas.draw()
        figure.set_layout_engine("none")  # later frames keep the first one's layout
        frames.append(Image.frombuffer("RGBA", canvas.get_width_height(), bytes(canvas.buffer_rgba())).convert("RGB"))
    frames[0].save(path, "GIF", save_all=True, append_images=frames[1:], duration=110, loop=0)

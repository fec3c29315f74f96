"""`heatmpi plot`: one result as a figure, an animation or a ParaView time series."""

from pathlib import Path

from matplotlib import rc_context
from matplotlib.figure import Figure

from ..errors import InputError
from ..files import check_writable, replacing
from .animation import write_gif
from .overview import overview
from .paraview import write_series
from .view import View

FORMATS = (".png", ".pdf", ".svg", ".gif", ".pvd")
DOTS_PER_INCH = 110
"""The resolution of a still picture, at which the overview fits the width of a full-HD screen."""
TRUE_TYPE = 42
"""Matplotlib's number for that type of font."""


def draw(result: Path, output: Path) -> None:
    suffix = output.suffix.lower()
    if suffix not in FORMATS:
        raise InputError(f"cannot tell what to draw for {output}: its name must end in one of {', '.join(FORMATS)}")
    view = View(result)
    if suffix == ".pvd" and view.dimension == 1:
        raise InputError(
            f"{result} is of a slab, which has no surface for ParaView to show: "
            "draw its thickness as .png, .pdf, .svg or .gif"
        )
    if suffix in (".pvd", ".gif") and not view.voids:
        raise InputError(f"{result} is of a solid body, with no void to follow: draw its fit as .png, .pdf or .svg")
    check_writable(output, result)
    if suffix == ".pvd":
        write_series(view, output)
    elif suffix == ".gif":
        with replacing(output) as temporary:
            write_gif(view, temporary)
    else:
        save(overview(view), output)
    print(output)


def save(figure: Figure, output: Path) -> None:
    """Write a figure in the format of the file's suffix. A PDF gets TrueType fonts, since journals refuse Type 3."""
    with replacing(output) as temporary, rc_context({"pdf.fonttype": TRUE_TYPE}):
        figure.savefig(temporary, format=output.suffix.lower().removeprefix("."), dpi=DOTS_PER_INCH)

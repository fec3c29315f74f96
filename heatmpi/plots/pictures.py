"""`heatmpi plot`: a result as a figure, an animation or a ParaView time series; or a summary as charts."""

from pathlib import Path

from matplotlib.figure import Figure

from ..bundle import Bundle
from ..errors import InputError
from ..files import check_writable, replacing
from ..results.stored import Stored
from ..results.summary.comparison import Comparison
from . import pages
from .animation import write_gif
from .charts import pages as chart_pages
from .layout import save
from .paraview import write_series
from .view import View

STILLS = (".png", ".pdf", ".svg")
FORMATS = (*STILLS, ".gif", ".pvd")


def figure_of(content: Bundle, name: str, panel: str | None) -> Figure:
    """The still picture of a result or a summary, which messages call ``name``."""
    if content.attrs["heatmpi_file"] == "summary":
        return chart_pages.picture(Comparison(content, name), panel)
    return pages.picture(View(Stored(content, name)), panel)


def draw(source: Path, output: Path, panel: str | None = None) -> None:
    suffix = output.suffix.lower()
    if suffix not in FORMATS:
        raise InputError(f"cannot tell what to draw for {output}: its name must end in one of {', '.join(FORMATS)}")
    content = Bundle.read(source, "result", "summary")
    if suffix in STILLS:
        figure = figure_of(content, str(source), panel)
        check_writable(output, source)
        save(figure, output)
    elif panel is not None or content.attrs["heatmpi_file"] == "summary":
        what = "a summary" if panel is None else "a panel"
        raise InputError(f"{what} is a still picture: the name of {output} must end in one of {', '.join(STILLS)}")
    else:
        _draw_motion(View(Stored(content, str(source))), source, output)
    print(output)


def _draw_motion(view: View, result: Path, output: Path) -> None:
    is_series = output.suffix.lower() == ".pvd"
    if is_series and view.dimension == 1:
        raise InputError(
            f"{result} is of a slab, which has no surface for ParaView to show: "
            "draw its thickness as .png, .pdf, .svg or .gif"
        )
    if not view.voids:
        raise InputError(f"{result} is of a solid body, with no void to follow: draw its fit as .png, .pdf or .svg")
    check_writable(output, result)
    if is_series:
        write_series(view, output)
        return
    with replacing(output) as temporary:
        write_gif(view, temporary)

"""The pictures of a result: its answer on one screen, all its panels on a long page, or one of them alone."""

from matplotlib.figure import Figure

from ..case.watching import Watch
from . import estimates, field, fits, histories, layout, lining, several, slab, track, voids
from .layout import Panel, Panels
from .vessel import page as vessel_page
from .view import View, warning_lines
from .watch import page as watch_page

SCREEN_HEIGHT = 8.6
"""The inches that a full-HD screen shows of a page, within a window's frame."""


def picture(view: View, panel: str | None = None) -> Figure:
    """The figure of ``heatmpi plot``. By default it has a row of the answer, and one of the fit that supports it."""
    answer, support = _answer(view), _support(view)
    if panel is None:
        rows = [*layout.in_rows(answer.values())[:1], *layout.in_rows(_leading(support))[:1]]
        return layout.page(rows, _title(view), most_height=SCREEN_HEIGHT)
    if panel == "all":
        return layout.page([*layout.in_rows(answer.values()), *layout.in_rows(support.values())], _title(view))
    return layout.named(answer | support, panel, view.stored.name)


def _answer(view: View) -> Panels:
    """The panels of what was found, the most telling first."""
    if view.is_vessel:
        of_void = vessel_page.panels_of(view)
    elif view.dimension == 1:
        of_void = slab.panels_of(view) | field.panels_of(view)
    else:
        of_lining, of_shape = lining.panels_of(view), voids.panels_of(view)
        of_void = of_lining | of_shape if of_lining and lining.wear_is_faint(view) else of_shape | of_lining
        of_void |= track.panels_of(view) | field.panels_of(view)
    of_void |= several.panels_of(view)
    of_watch = watch_page.panels_of(view)
    return of_void | of_watch if view.is_vessel and view.case.watch == Watch() else of_watch | of_void


def _support(view: View) -> Panels:
    """The panels by which to judge the answer."""
    return fits.panels_of(view) | estimates.panels_of(view) | histories.panels_of(view)


def _leading(support: Panels) -> list[Panel]:
    """The fit, and what limits the band; or, for a method without one, how the misfit fell."""
    return [support[name] for name in ("fit", "residual", "budget", "history") if name in support]


def _title(view: View) -> str:
    result = view.result
    outcome = f"{view.case.method.name}: {result.attrs['stop_reason']}"
    outcome += f" at iteration {result['iteration'][-1]}"
    outcome += f", misfit ratio {result.attrs['misfit_ratio']:.3f}"
    if view.case.shape.voids != 1:
        outcome += f", voids: {view.voids}"
    if "shape_error" in result:
        outcome += f", shape error {result['shape_error'][-1]:.2%}"
    return "\n".join([outcome, *warning_lines(view, layout.PAGE_WIDTH)])

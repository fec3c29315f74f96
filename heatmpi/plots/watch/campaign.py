"""The panel of one place in a lining over time: what remained, the deposit, the surveys, the forecast and the limit."""

import numpy as np
from matplotlib.axes import Axes

from ...arrays import Array
from ...results.status.facts import Status
from ...results.status.words import LEAST_DEPOSIT, Words
from .. import panels
from ..slab import CURVE_TIMES
from ..view import View
from . import styles

LEAST_AHEAD = 0.25
MOST_AHEAD = 2.0
"""How far the forecast is drawn, in lengths of the record. Any farther, and the campaign itself would be squeezed."""
BEYOND = 1.15
"""The forecast is drawn to this multiple of the last time that is marked, so that no mark lies on the frame."""
NEAR_NODES = 1
"""A survey shows in a node's history if it lies by a node that is at most this many away."""


def draw(axes: Axes, view: View, words: Words) -> None:
    """Draw the campaign and its forecast at the status's critical spot."""
    status = words.status
    ahead = _time_ahead(status)
    _history(axes, view, words)
    _surveys(axes, view, words)
    _forecast(axes, view, words, ahead)
    if status.limit:
        axes.axhline(status.limit.thickness * words.scale, label="limit", **styles.LIMIT)
    if status.limit and status.horizon < ahead:
        _guide(axes, _clock(view, status.last + status.horizon), "horizon", side="left")
    _guide(axes, view.clock[-1], "last reading", side="right")

    axes.set(xlim=(view.clock[0], _clock(view, status.last + ahead)), ylabel=view.label("thickness", words.unit))
    axes.set_ylim(bottom=max(axes.get_ylim()[0], 0))
    view.time_axis(axes.xaxis)
    axes.grid(alpha=panels.GRID_OPACITY)


def forecast_at(view: View, leads: Array, node: int) -> Array:
    """The quantiles (3, leads) of what will remain at a node, so long after the last reading."""
    result = view.result
    return np.array([np.interp(leads, result["lead"], each) for each in result["forecast"][:, :, node]])


def _clock(view: View, seconds: Array | float) -> Array:
    """Times of the record on the view's clock."""
    return np.asarray(seconds) * np.ptp(view.clock) / np.ptp(view.times)


def _time_ahead(status: Status) -> float:
    """How far to draw the forecast: past the horizon, and past those times of the limit that are near enough."""
    marked = [status.horizon, *(status.limit.time if status.limit else [])]
    farthest = MOST_AHEAD * status.duration
    near = [BEYOND * time for time in marked if time <= farthest]
    least = status.duration if status.limit and status.limit.time.p50 > farthest else LEAST_AHEAD * status.duration
    return max([least, *near])


def _history(axes: Axes, view: View, words: Words) -> None:
    indices = view.spaced(CURVE_TIMES)
    clock, node = view.clock[indices], words.status.critical.node
    remaining, std, deposit = (
        view.result[name][indices, node] * words.scale for name in ("remaining", "remaining_std", "deposit")
    )
    axes.plot(clock, remaining, label="remaining", **styles.REMAINING)
    edges = remaining - panels.BAND * std, remaining + panels.BAND * std
    axes.fill_between(clock, *edges, label="its 95% band", zorder=2, **panels.INTERVAL_STYLE)
    if (deposit > LEAST_DEPOSIT * remaining).any():
        axes.fill_between(clock, remaining, remaining + deposit, label="deposit", **styles.DEPOSIT)
    if view.has_truth and view.dimension == 1:
        truth = view.true_slab_thickness(indices) / view.scale * words.scale
        axes.plot(clock, truth, label="true thickness", **panels.TRUTH_STYLE)


def _surveys(axes: Axes, view: View, words: Words) -> None:
    result = view.result
    if "survey_time" not in result:
        return
    shown = _surveys_near(view, words.status.critical.node)
    if not len(shown):
        return
    axes.errorbar(
        _clock(view, result["survey_time"][shown]).clip(view.clock[0]),
        result["survey_thickness"][shown] * words.scale,
        panels.BAND * result["survey_std"][shown] * words.scale,
        label="surveys" if view.dimension == 1 else "surveys near this place",
        clip_on=False,
        **styles.SURVEY,
    )


def _surveys_near(view: View, node: int) -> Array:
    """The indices of the surveys beside a node. Of those made at one time, as in a scan, only the nearest."""
    result = view.result
    times = result["survey_time"]
    if view.dimension == 1:
        return np.arange(len(times))
    faces = result["void_points"][view.times.searchsorted(times).clip(max=len(view.times) - 1)]
    distances = np.linalg.norm(faces - result["survey_point"][:, None], axis=-1)
    apart = abs(distances.argmin(1) - node)
    if view.stored.scaled.wall.sector is None:  # the nodes close a ring
        apart = np.minimum(apart, view.grid.size - apart)
    near = np.flatnonzero(apart <= NEAR_NODES)
    near = near[distances[near, node].argsort()]
    return near[np.unique(times[near], return_index=True)[1]]


def _forecast(axes: Axes, view: View, words: Words, ahead: float) -> None:
    status, leads = words.status, view.result["lead"]
    leads = np.r_[leads[leads < ahead], ahead]
    low, median, high = forecast_at(view, leads, status.critical.node) * words.scale
    clock = _clock(view, status.last + leads)
    axes.plot(clock, median, label="forecast", **styles.FORECAST)
    axes.fill_between(clock, low, high, label="its 5 to 95%", **styles.FORECAST_BAND)
    if status.limit and 0 < status.limit.time.p50 <= ahead:
        reached = _clock(view, status.last + status.limit.time.p50)
        axes.plot(reached, status.limit.thickness * words.scale, "o", color=styles.ALARM, zorder=6)


def _guide(axes: Axes, clock: Array, name: str, *, side: str) -> None:
    """Draw an upright line, with its name along it. The name's ``side``, left or right, touches the line."""
    axes.axvline(float(clock), **styles.GUIDE)
    axes.text(float(clock), 1, f"{name}  ", transform=axes.get_xaxis_transform(), ha=side, **styles.GUIDE_NAME)

"""The colours and strokes that the panels of a watched lining share."""

from typing import Any

from .. import panels

ALARM = "#b91c1c"
FUTURE = "#7c3aed"

REMAINING: dict[str, Any] = {"color": panels.VOID, "linewidth": 1.8}
DEPOSIT: dict[str, Any] = {"facecolor": "#f3d9a4", "edgecolor": "#b7862c", "linewidth": 0}
FORECAST: dict[str, Any] = {"color": FUTURE, "linewidth": 1.5, "linestyle": "--"}
FORECAST_BAND: dict[str, Any] = {"color": FUTURE, "alpha": 0.18, "linewidth": 0}
LIMIT: dict[str, Any] = {"color": ALARM, "linewidth": 1.5}
SURVEY: dict[str, Any] = {"color": "black", "linestyle": "", "marker": "s", "markersize": 5, "zorder": 5}
SURVEYED_POINT: dict[str, Any] = SURVEY | {"markersize": 3}
GUIDE: dict[str, Any] = {"color": panels.WALL, "linestyle": ":", "linewidth": 1}
GUIDE_NAME: dict[str, Any] = {"color": panels.WALL, "fontsize": "small", "rotation": 90, "va": "top"}
MARK: dict[str, Any] = {"linestyle": "", "markersize": 10, "markerfacecolor": "none", "markeredgewidth": 2, "zorder": 6}
CRITICAL = MARK | {"marker": "o", "color": ALARM}
THINNEST = MARK | {"marker": "D", "color": "black"}
"""The markers of the place that the campaign is drawn for, and of the thinnest place if that is another."""

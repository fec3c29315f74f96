"""Several voids with `shape.voids: auto`: whether the count is right, how near the shapes come, and what it costs.

    pair, three               the paper's set-up with two and three voids at rest, by fundamental solutions
    two-voids, moving in 3-D  two voids that move and change size, in a steel disc and in the unit ball
    drift to ball             the reference records with one void
    solid                     the paper's set-up with no void, by fundamental solutions

heatmpi simulates the moving pairs itself, by the indirect form and within the timed command.
"""

from concurrent.futures import ThreadPoolExecutor
from itertools import product
from pathlib import Path

import yaml

from .layouts import Layout, Void, case_file
from .records import CONDITIONS
from .scores import Score, cell, invert
from .tools import DATA, ROOT, Bench, table

AUTO = "shape.voids=auto"
AT_REST = {"pair": 2, "three": 3}
SINGLE = ("drift", "near-wall", "off-centre", "steel-disc", "ball")
MOVING_IN_3D = {
    "body": {"dimension": 3},
    "truth": [
        {"radius": "0.25 + 0.05*t", "centre": ["0.45*cos(t)", "0.45*sin(t)", 0.1]},
        {"radius": "0.24 + 0.02*cos(theta)^2", "centre": [-0.42, "-0.15*t", "-0.2 + 0.2*t"]},
    ],
    "synthetic": {"sensors": 100, "samples": 40, "duration": 0.6, "grid": {"tolerance": 3e-4}},
}
GAPS = (0.05, 0.1, 0.15)
CLOSE_RADIUS = 0.15
CLOSE_OFFSET = 0.4
"""Two equal voids lie side by side, with the middle of their gap this far from the centre."""
SMALL_RADII = (0.04, 0.06, 0.09)
LARGE = Void(0.2, -0.4)
SMALL_CENTRE = 0.35 + 0.2j


def several(bench: Bench) -> str:
    """One command at a time, so that its time counts."""
    solid = case_file(Layout("solid", (), "cold"), bench.yardstick("rigs")["at_rest_2d"], bench.cache)
    moving = bench.folder / "moving.yaml"
    moving.write_text(yaml.safe_dump(MOVING_IN_3D))
    cases = [
        *((name, DATA / f"{name}.yaml", voids, DATA / f"{name}.nc") for name, voids in AT_REST.items()),
        ("two-voids", ROOT / "config" / "two-voids.yaml", 2, None),
        ("moving in 3-D", moving, 2, None),
        *((name, DATA / f"{name}.yaml", 1, _record_of(name)) for name in SINGLE),
        ("solid", solid, 0, None),
    ]
    rows = []
    for name, file, voids, record in cases:
        plain = bench.plain_solve()
        score = invert(bench, file, name, AUTO, *([f"data.file={record}"] if record else []))
        times = [cell(score.seconds, ".0f"), cell(score.seconds / plain, ".1f")]
        rows.append([name, voids, *_figures(score), *times, score.warning_start])
    return table(("Case", "True voids", *FIGURES, "Seconds", f"In {bench.unit}", "Warning"), rows)


def _record_of(name: str) -> Path | None:
    """None for a case that names its own."""
    record = DATA / f"{name}.nc"
    return record if record.exists() else None


FIGURES = ("Found", "Shape error", "`misfit_ratio`", "True points in the 95% band")


def _figures(score: Score) -> list[str]:
    return [
        cell(score.voids, ".0f"),
        cell(score.error, ".1%"),
        cell(score.misfit_ratio, ".3f"),
        cell(score.coverage, ".0%"),
    ]


def _scores(bench: Bench, layouts: list[Layout]) -> list[Score]:
    at_rest_2d = bench.yardstick("rigs")["at_rest_2d"]
    files = [case_file(layout, at_rest_2d, bench.cache) for layout in layouts]
    with ThreadPoolExecutor(bench.jobs) as pool:
        return list(pool.map(lambda file: invert(bench, file, f"layout-{file.stem}"), files))


def resolving_power(bench: Bench) -> str:
    pairs = {f"gap {gap}": _side_by_side(gap) for gap in GAPS}
    pairs |= {f"radius {radius}": (LARGE, Void(radius, SMALL_CENTRE)) for radius in SMALL_RADII}
    layouts = [
        Layout(f"{name} {condition}".replace(" ", "-").replace(".", "_"), voids, condition)
        for (name, voids), condition in product(pairs.items(), CONDITIONS)
    ]
    rows = [
        [name, condition, *_figures(score), score.warning_start]
        for (name, condition), score in zip(product(pairs, CONDITIONS), _scores(bench, layouts), strict=True)
    ]
    return table(("Pair", "Voids", *FIGURES, "Warning"), rows)


def _side_by_side(gap: float) -> tuple[Void, Void]:
    across = 1j * (CLOSE_RADIUS + gap / 2)
    return Void(CLOSE_RADIUS, CLOSE_OFFSET + across), Void(CLOSE_RADIUS, CLOSE_OFFSET - across)

"""`heatmpi design`: the chosen places, and the precision to expect of them, as text."""

from pathlib import Path

import yaml

from ..commands import prepare
from ..files import write_text
from ..pipeline.placement import Layout, Placement, place_sensors, places_of
from ..progress import say


def design(case_file: Path, settings: list[str], count: int, output: Path | None) -> None:
    """Print the best sensors of a case, and write the case that has them if there is an ``output``."""
    case = prepare(case_file, settings, output)
    placement = place_sensors(case, count)
    places = places_of(case, placement.chosen.indices)
    print(yaml.safe_dump({"synthetic": {"sensors": places}}, default_flow_style=None, sort_keys=False))
    print("\n".join(_precision(placement)))
    for warning in _warnings(placement):
        say(f"warning: {warning}")
    if output is not None:
        write_text(output, placement.case.to_yaml())
        print(f"\n{output}: the case with the chosen sensors")


def _precision(placement: Placement) -> list[str]:
    def line(name: str, *cells: str) -> str:
        return f"{name:<16}" + "".join(f"{cell:>14}" for cell in cells)

    def of_layout(name: str, layout: Layout) -> str:
        row = layout.trial.row
        tried = (f"{row['final_void_std']:.3g}", f"{row['final_shape_error']:.2%}") if layout.trial.ok else ("failed",)
        return line(name, f"{layout.predicted:.3g}", *tried)

    unit = "" if placement.case.body.dimensionless else ", in m"
    return [
        f"The void's standard deviation to expect (RMS void_std{unit}):",
        line("", "predicted", "in a trial", "shape error"),
        of_layout("these sensors", placement.chosen),
        of_layout("evenly spaced", placement.even),
        line("all candidates", f"{placement.of_all:.3g}"),
        "A trial inverts one simulated record of those sensors alone. The prediction is that of a linear model.",
    ]


def _warnings(placement: Placement) -> list[str]:
    chosen, even = placement.chosen.trial, placement.even.trial
    if not chosen.ok:
        return [f"the trial of these sensors failed: {chosen.row['stop_reason']}"]
    found = [f"in the trial of these sensors, {each}" for each in chosen.row["warnings"].split(" | ") if each]
    if even.ok and even.row["final_void_std"] < chosen.row["final_void_std"]:
        found.append("even spacing gave the narrower band in the trial; prefer it, unless other seeds say otherwise")
    return found

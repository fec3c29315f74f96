"""The workflow's last jobs: a summary for each sweep, and the report. They work with whatever runs finished.

python -m heatmpi.study.gather PLAN.json [FOLDER]     # without a sweep's folder, the report
"""

import sys
from pathlib import Path

from ..errors import ComputeError, InputError
from ..progress import say
from ..storage.files import check_writable
from .plan import Plan, Sweep
from .summary import Run, points, summarise, write_table


def _reason(log: Path) -> str:
    """Why a run has no result, from its log."""
    lines = [line.strip() for line in log.read_text("utf-8", "replace").splitlines()] if log.is_file() else []
    for line in reversed(lines):
        if line.startswith("heatmpi: error: "):
            return line.removeprefix("heatmpi: error: ")
    last = next((line for line in reversed(lines) if line.strip("=- ")), None)
    return f"it ended early; its log ends with: {last}" if last else "it did not start, or was killed at once"


def runs_of(plan: Plan, sweep: Sweep) -> list[Run]:
    def read(run: str) -> Run:
        result, log = Path(plan.result(run)), plan.log(run)
        try:
            return Run.read(result, log)
        except InputError as error:
            return Run.failed(f"{error}; delete it to run it again" if result.exists() else _reason(Path(log)), log)

    return [read(run) for run in sweep.runs]


def _restamp(stamp: str, runs: list[Run]) -> None:
    for old in Path(stamp).parent.glob(".complete-*"):
        old.unlink()
    if all(run.row["status"] == "ok" for run in runs):
        Path(stamp).touch()


def write_summary(plan: Plan, sweep: Sweep) -> list[Run]:
    runs, path = runs_of(plan, sweep), Path(plan.path(sweep.folder, "summary.nc"))
    check_writable(path)
    summarise(sweep.axes, runs, sweep=sweep.name).write(path)
    write_table(path.with_suffix(".csv"), points(sweep.axes), runs)
    _restamp(plan.stamp(sweep), runs)
    return runs


def write_report(plan: Plan) -> list[Run]:
    from ..plots.report import render

    by_sweep = [runs_of(plan, sweep) for sweep in plan.sweeps]
    render(Path(plan.path("report.html")), plan.sweeps, by_sweep)
    _restamp(plan.stamp(), runs := [run for runs in by_sweep for run in runs])
    return runs


def salvage(plan: Plan) -> None:
    """After a failure: the summaries and the report that Snakemake held back, and a list of what failed."""
    try:
        for sweep in plan.sweeps:
            if not (Path(plan.stamp(sweep)).exists() and all(Path(plan.result(r)).exists() for r in sweep.runs)):
                write_summary(plan, sweep)
        failed = {run.row["log"]: run.row["stop_reason"] for run in write_report(plan) if run.row["status"] != "ok"}
    except (InputError, ComputeError) as error:
        say(f"heatmpi: error: {error}")
        return
    for log, reason in list(failed.items())[:20]:
        say(f"failed: {reason} (log: {log})")
    say(f"{plan.path('report.html')} and the summaries hold the runs that finished. Running again retries the others.")


if __name__ == "__main__":
    _plan = Plan.read(sys.argv[1])
    _sweep = next((sweep for sweep in _plan.sweeps if [sweep.folder] == sys.argv[2:]), None)
    _runs = write_summary(_plan, _sweep) if _sweep else write_report(_plan)
    print(f"gathered {len(_runs)} runs")
    sys.exit("\n".join(run.row["stop_reason"] for run in _runs if run.row["status"] != "ok") or 0)

"""The workflow's last jobs: a summary for each sweep, and the report. They work with whatever runs finished.

python -m heatmpi.study.gather PLAN.json [FOLDER]     # without a sweep's folder, the report

The rules in users' study folders run that command and call ``salvage(plan)``, so both must stay as they are.
"""

import sys
from pathlib import Path

from ..errors import ComputeError, InputError
from ..files import check_writable, write_text
from ..progress import say
from ..results.summary import latex
from ..results.summary.comparison import Comparison
from ..results.summary.file import points, summarise
from ..results.summary.rates import rates_of
from ..results.summary.run import Run, mixed_versions
from ..results.summary.spreadsheets import write_rates, write_runs
from .plan import Plan, Sweep

ERROR_PREFIX = "heatmpi: error: "
NOT_STARTED = "it has not started"
MOST_LISTED_FAILURES = 20
"""The most failures that are printed: about a screenful. The report lists them all."""


def failure_in(log: Path) -> str:
    """Why a run has no result, from its log."""
    text = log.read_text(encoding="utf-8", errors="replace") if log.is_file() else ""
    last_first = [line.strip() for line in reversed(text.splitlines())]
    for line in last_first:
        if line.startswith(ERROR_PREFIX):
            return line.removeprefix(ERROR_PREFIX)
    for line in last_first:
        if line.strip("=- "):  # launchers frame their messages with rules of these
            return f"it ended early; its log ends with: {line}"
    return "it was killed at once" if log.is_file() else NOT_STARTED


def _read_run(plan: Plan, run: str) -> Run:
    result = Path(plan.result(run))
    log = plan.log(run)
    try:
        return Run.read(result, log)
    except InputError as error:
        if result.exists():
            return Run.failed(f"{error}; delete it to run it again", log)
        return Run.failed(failure_in(Path(log)), log if Path(log).is_file() else "")


def runs_of(plan: Plan, sweep: Sweep) -> list[Run]:
    return [_read_run(plan, run) for run in sweep.runs]


def _restamp(stamp: str, runs: list[Run]) -> None:
    for old in Path(stamp).parent.glob(".complete-*"):
        old.unlink()
    if all(run.ok for run in runs):
        Path(stamp).touch()


def _write_charts(comparison: Comparison, folder: Path) -> None:
    """Write each chart as a PDF file, and remove those that an earlier form of the sweep left."""
    from ..plots.charts.pages import panels_of
    from ..plots.layout import column, save

    files = {folder / f"{name}.pdf": panel for name, panel in panels_of(comparison).items()}
    listing = folder / ".written"
    earlier = listing.read_text(encoding="utf-8").split() if listing.is_file() else []
    check_writable(listing)
    for file, panel in files.items():
        save(column(panel), file)
    for stale in {folder / name for name in earlier} - set(files):
        stale.unlink(missing_ok=True)
    write_text(listing, "\n".join(file.name for file in files))


def write_summary(plan: Plan, sweep: Sweep) -> list[Run]:
    """Write a sweep's summary, its tables and its charts."""
    runs = runs_of(plan, sweep)
    path = Path(plan.path(sweep.folder, "summary.nc"))
    check_writable(path)
    summary = summarise(sweep.axes, runs, sweep=sweep.name)
    summary.write(path)
    write_runs(path.with_suffix(".csv"), points(sweep.axes), runs)

    comparison = Comparison(summary)
    rates = rates_of(comparison)
    write_rates(path.with_name("rates.csv"), rates)
    for note in dict.fromkeys(rate.note for rate in rates if rate.note):
        say(f"sweep '{sweep.name}': {note}")
    write_text(path.with_name("table.tex"), latex.table(comparison))
    _write_charts(comparison, path.with_name("charts"))
    _restamp(plan.stamp(sweep), runs)
    return runs


def write_report(plan: Plan) -> list[Run]:
    from .report import render

    by_sweep = [runs_of(plan, sweep) for sweep in plan.sweeps]
    render(Path(plan.path("report.html")), plan.sweeps, by_sweep)
    all_runs = [run for runs in by_sweep for run in runs]
    _restamp(plan.stamp(), all_runs)
    return all_runs


def _is_complete(plan: Plan, sweep: Sweep) -> bool:
    results = [plan.result(run) for run in sweep.runs]
    return all(Path(file).exists() for file in [plan.stamp(sweep), *results])


def _has_started(plan: Plan, run: str) -> bool:
    return Path(plan.result(run)).exists() or Path(plan.log(run)).exists()


def salvage(plan: Plan) -> None:
    """After a failure, write the summaries and the report that Snakemake held back, and list what failed."""
    try:
        for sweep in plan.sweeps:
            if not _is_complete(plan, sweep):
                write_summary(plan, sweep)
        runs = write_report(plan)
    except (InputError, ComputeError) as error:
        say(f"{ERROR_PREFIX}{error}")
        return
    # By log, since the runs that one failed simulation held up all share its log.
    reasons = {run.row["log"]: run.row["stop_reason"] for run in runs if not run.ok and run.row["log"]}
    for log in list(reasons)[:MOST_LISTED_FAILURES]:
        say(f"failed: {reasons[log]} (log: {log})")
    if waiting := sum(not _has_started(plan, run) for run in {run for sweep in plan.sweeps for run in sweep.runs}):
        say(f"runs that have not started: {waiting}")
    say(f"{plan.path('report.html')} and the summaries hold the runs that finished. Running again retries the others.")


def main(plan_file: str, folder: str | None = None) -> None:
    """Write the summary of the sweep in that folder, else the report. Exits with 1 if any of its runs failed."""
    plan = Plan.read(plan_file)
    sweeps = {sweep.folder: sweep for sweep in plan.sweeps}
    runs = write_summary(plan, sweeps[folder]) if folder in sweeps else write_report(plan)
    print(f"gathered {len(runs)} runs")
    if warning := mixed_versions(runs):
        say(f"warning: {warning}")
    reasons = [run.row["stop_reason"] for run in runs if not run.ok]
    if reasons:
        sys.exit("\n".join(reasons))


if __name__ == "__main__":
    main(*sys.argv[1:])

"""The last job of a watch: it finds how each wall's update went, and writes the page.

python -m heatmpi.study.watch.gather PLAN.json
"""

import sys
from pathlib import Path

from ...errors import ComputeError, InputError
from ...files import check_writable
from ...progress import say
from ..gather import ERROR_PREFIX
from .outcomes import Outcome, outcome_of
from .plan import WatchPlan, read_plan


def write_page(plan: WatchPlan) -> list[Outcome]:
    """Write the page, and its stamp if all walls are up to date. Returns the outcomes of those that are not."""
    from .page import render

    stamp = Path(plan.page_stamp())
    check_writable(stamp)
    for old in stamp.parent.glob(".complete-*"):
        old.unlink()
    outcomes = [outcome_of(plan, wall) for wall in plan.walls]
    render(plan, outcomes)
    failed = [outcome for outcome in outcomes if outcome.failure]
    if not failed:
        stamp.touch()
    return failed


def _failures(failed: list[Outcome]) -> str:
    return "\n".join(f"failed: {outcome.wall.name}: {outcome.failure}" for outcome in failed)


def salvage(plan: WatchPlan) -> None:
    """After a failure, write the page that Snakemake held back, and list what failed."""
    try:
        failed = write_page(plan)
    except (InputError, ComputeError) as error:
        say(f"{ERROR_PREFIX}{error}")
        return
    if failed:
        say(_failures(failed))
    say(f"{plan.page} shows all walls, and marks those that are out of date. Running again retries them.")


def main(plan_file: str) -> None:
    """Write the page. Exits with 1 if any wall is not up to date."""
    plan = read_plan(plan_file)
    assert isinstance(plan, WatchPlan)
    failed = write_page(plan)
    print(f"ranked {len(plan.walls)} walls in {plan.page}")
    if failed:
        sys.exit(_failures(failed))


if __name__ == "__main__":
    main(*sys.argv[1:])

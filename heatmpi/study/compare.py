"""`heatmpi compare`: any results in one summary, labelled by their files and by the settings that differ."""

from pathlib import Path
from typing import Any

from ..case.documents import parse_yaml
from ..errors import InputError
from ..files import check_writable, write_text
from ..progress import say
from ..results.summary import latex
from ..results.summary.comparison import Comparison
from ..results.summary.file import summarise
from ..results.summary.rates import rates_of
from ..results.summary.run import Run, mixed_versions
from ..results.summary.spreadsheets import write_runs


def compare(results: list[Path], output: Path) -> None:
    """Write a summary with the one dimension ``run``, and its CSV table. A .csv or .tex output is that table alone."""
    if output.suffix.lower() in (".pdf", ".png", ".svg"):
        raise InputError(f"{output} would be a picture: compare into SUMMARY.nc, and draw that with 'heatmpi plot'")
    results = list(dict.fromkeys(results))
    runs = [Run.read(path) for path in results]
    check_writable(output, *results)
    files, differing = [str(path) for path in results], _differing_settings(runs)
    summary = summarise({"run": files}, runs, differing)
    comparison = Comparison(summary)

    if output.suffix == ".tex":
        write_text(output, latex.table(comparison))
    else:
        table = output.with_suffix(".csv")
        if table != output and _holds_something_else(table):
            raise InputError(f"the table beside the summary would overwrite {table}; choose another name")
        check_writable(table, *results)
        if table != output:
            summary.write(output)
        columns: dict[str, list[Any]] = {"run": files, **differing}
        write_runs(table, [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)], runs)

    if len(comparison.keys) == 1:  # unlike results were hardly meant to give a rate
        for note in dict.fromkeys(rate.note for rate in rates_of(comparison) if rate.note):
            say(note)
    if warning := mixed_versions(runs):
        say(f"warning: {warning}")
    print(f"{output}: {len(runs)} runs, differing in {', '.join(differing) or 'no setting'}")


def _holds_something_else(table: Path) -> bool:
    """Whether the file exists and is no summary's table. It could be the measurements."""
    if not table.is_file():
        return False
    header, _, _ = table.read_bytes().partition(b"\n")
    return b"final_objective" not in header


def _differing_settings(runs: list[Run]) -> dict[str, list[Any]]:
    """Each run's value of the dotted keys in which any two differ."""
    cases = [_dotted(parse_yaml(run.case, run.row["result"])) for run in runs]
    keys = dict.fromkeys(key for case in cases for key in case)
    differing = {}
    for key in keys:
        values = [case.get(key, "") for case in cases]
        if len(set(values)) > 1:
            differing[key] = values
    return differing


def _dotted(document: dict[str, Any], prefix: str = "") -> dict[str, Any]:
    """The values that are set, as numbers or text, by their dotted keys."""
    dotted: dict[str, Any] = {}
    for key, value in document.items():
        if isinstance(value, dict):
            dotted |= _dotted(value, f"{prefix}{key}.")
        elif isinstance(value, int | float):
            dotted[prefix + key] = value
        elif value is not None:
            dotted[prefix + key] = str(value)
    return dotted

"""The failures and warnings that heatmpi reports on purpose."""

from collections.abc import Iterable
from difflib import get_close_matches

EXIT_FAILED = 1
EXIT_BAD_INPUT = 2
LONGEST_QUOTE = 40
"""The most characters of a cell that a message shows. In a damaged file, a cell may be of any length."""
MOST_CHOICES = 20
"""The most choices that a hint lists. A wide table may have thousands of titles."""


class InputError(ValueError):
    """The case, the data or an argument cannot be used. The command line exits with 2."""


class ComputeError(RuntimeError):
    """A computation, or the writing of its result, failed. The command line exits with 1."""


class InadmissibleShape(ComputeError):
    """The void collapses or reaches the wall, so there is no boundary value problem to solve."""


class HeatmpiWarning(UserWarning):
    """The run finished, but its result needs care."""


def exit_status(error: BaseException) -> int:
    return EXIT_BAD_INPUT if isinstance(error, InputError) else EXIT_FAILED


def described(error: BaseException) -> str:
    if isinstance(error, MemoryError):
        return "out of memory; use a coarser grid, fewer modes, or more ranks on more nodes"
    return str(error) if isinstance(error, InputError | ComputeError) else repr(error)


def quoted(cell: str) -> str:
    return f"'{cell.strip()[:LONGEST_QUOTE]}'"


def hint(word: str, choices: Iterable[str]) -> str:
    """The end of a message that offers the choice nearest to a misspelt word."""
    names = {name.lower(): name for name in choices}
    near = get_close_matches(word.lower(), names, n=1, cutoff=0.5)
    if near:
        return f"; did you mean '{names[near[0]]}'?"
    return f"; the choices are {', '.join(list(names.values())[:MOST_CHOICES])}"

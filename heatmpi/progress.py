"""Progress of an inversion: a bar on a terminal, and plain lines anywhere else."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager


def say(message: str) -> None:
    print(message, file=sys.stderr, flush=True)


@contextmanager
def progress(iterations: int, silent: bool) -> Iterator[Callable[[int, float, float], None]]:
    """A function that reports an iteration's number, J and misfit ratio."""

    def figures(objective: float, misfit: float) -> str:
        return f"J = {objective:.6e}  misfit ratio = {misfit:.3f}"

    if silent:
        yield lambda *_: None
    elif not sys.stderr.isatty():
        yield lambda iteration, *values: say(f"iteration {iteration:3d}  {figures(*values)}")
    else:
        from tqdm import tqdm

        with tqdm(total=iterations, bar_format="iteration {n} of at most {total} |{bar}| {elapsed}  {desc}") as bar:

            def show(iteration: int, objective: float, misfit: float) -> None:
                bar.set_description_str(figures(objective, misfit), refresh=False)
                bar.update(iteration - bar.n)

            yield show

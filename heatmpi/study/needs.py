"""How many ranks an inversion can use, and the memory that each needs: what `heatmpi doctor CASE` prints."""

from math import inf

from .. import memory
from ..case.schema import Case
from ..pipeline.design import Design
from ..solvers.bem.groups import SET_UP
from .sizing import Sizer

FEWEST_SHOWN = 16
"""The memory is shown for at least so many ranks, since a case may need more ranks for memory than for speed."""


def useful_ranks(case: Case, design: Design) -> int:
    """The power of two beyond which more ranks gain little time, on the first grid."""
    most = design.solver.cost(design.recipe, 1, design.likely_voids).most_ranks
    if case.method.name == "gauss-newton" and case.body.dimension > 1:
        most = max(most, design.columns // SET_UP)  # with fewer columns, a rank mostly repeats the set-up
    return 2 ** (most.bit_length() - 1)


def rank_bytes(design: Design, ranks: int) -> float:
    """About the peak memory of one of the ``ranks`` for which the design was made."""
    return memory.IDLE_BYTES + design.solver.cost(design.recipe, ranks, design.likely_voids).bytes + design.extra_bytes


def needs_in_words(case: Case) -> list[str]:
    """Lines on the ranks and the memory of a case's inversion. The case need not fit into this machine."""
    sizer = Sizer(ranks=1, mem_mb=None, runtime=None)
    with memory.limited_to(inf):
        first = sizer.design(case, "", ranks=1)
        useful = useful_ranks(case, first)
        counts = [2**power for power in range(max(useful, FEWEST_SHOWN).bit_length())]
        needed = {count: rank_bytes(sizer.design(case, "", count), count) for count in counts}

    lines = [
        f"first grid    n_t = {first.recipe['n_t']}, n_x = {first.recipe['n_x']}",
        f"useful ranks  up to {useful}" if useful > 1 else "useful ranks  1: more would gain little time",
        *(f"memory        {size / 1e9:.2f} GB a rank on {count}" for count, size in needed.items()),
    ]
    if not case.grid.n_t:
        lines.append("note: an automatic grid is refined later, and then needs more memory and can use more ranks")
    if (here := memory.available()) < needed[1]:
        lines.append(f"note: a process here may have {here / 1e9:.2f} GB, which is too little for one rank alone")
    return lines

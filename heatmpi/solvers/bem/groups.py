"""How the ranks divide a Jacobian: into groups that take the columns side by side, and within each by rows.

Every group sets up the same kernels, so large groups repeat less work. But a group sums a message at each step,
which grows with its columns.
"""

SET_UP = 50
"""The cost of a step's kernels and tables of modes, in units of its matrix products for one column."""
MESSAGE_ROWS = 60
"""Summing one column's message costs as much as the matrix products of so many rows."""
FEWEST_ROWS = 32
"""The fewest rows for a rank of a group. With fewer, NumPy's cost per call outweighs the arithmetic."""


def group_size(ranks: int, nodes: int, columns: int) -> int:
    """The number of ranks that share the rows of each march, such that a step ends soonest. It divides ``ranks``.

    >>> [group_size(16, nodes=640, columns=count) for count in (1, 250, 5000)]
    [16, 8, 1]
    """

    def step_cost(size: int) -> float:
        of_group = -(-columns * size // ranks)
        message = of_group * MESSAGE_ROWS / nodes if size > 1 else 0
        return (SET_UP + of_group) / size + message

    sizes = [size for size in range(2, min(ranks, nodes // FEWEST_ROWS) + 1) if ranks % size == 0]
    return min([1, *sizes], key=step_cost)

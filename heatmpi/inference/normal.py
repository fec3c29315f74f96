"""The normal equations of the linearised problem, in the form of matrix that is the cheaper to solve."""

import numpy as np

from ..arrays import Array
from ..linalg.arrow import Arrow
from ..linalg.banded import Banded
from ..linalg.dense import dealt
from ..parallel import Ranks
from .noise import Whitening
from .seam import Linearisation

Normal = Arrow | Banded


def normal_equations(
    jacobian: Linearisation, whitening: Whitening, values: Array, ranks: Ranks
) -> tuple[Normal, Array]:
    """The normal matrix B.T @ B and the right-hand side B.T @ W @ values, for values (bins, sensors).

    B = W A is the whitened Jacobian. Each rank forms the products of its share of the sensors.
    """
    n, (sensors, kinds), pieces = jacobian.shared, jacobian.own_shape, jacobian.blocks
    columns, mine = len(pieces[0][1]), ranks.share(sensors)
    # An `Arrow` is dense in the shape's coefficients, and a `Banded` in the sensors' own errors.
    banded = None
    if jacobian.bandwidth and sensors * kinds < jacobian.bandwidth[0].stop:
        banded = Banded.zeros(n + sensors * kinds, *jacobian.bandwidth)
    shared = np.zeros((0, 0) if banded else (n, n))
    mixed, own = np.zeros((mine.stop - mine.start, kinds, n)), np.zeros((sensors, kinds, kinds))
    shared_rhs, own_rhs = np.zeros(n), np.zeros((sensors, kinds))

    for some, block in jacobian.rows(whitening, values):
        for span, index in pieces:
            rows = block[span]
            flat = rows.reshape(-1, rows.shape[-1])
            products = flat.T @ flat
            if banded:
                banded.add_block(index, products[:columns, :columns])
            elif len(pieces) == 1:
                shared += products[:n, :n]
            else:
                shared[index[:, None], index] += products[:columns, :columns]
            shared_rhs[index] += products[-1, :columns]
            with_own = rows[..., columns:-1].transpose(1, 2, 0) @ rows.swapaxes(0, 1)
            mixed[some.start - mine.start : some.stop - mine.start, :, index] += with_own[..., :columns]
            own[some] += with_own[..., columns:-1]
            own_rhs[some] += with_own[..., -1]

    rhs = ranks.sum(np.r_[shared_rhs, own_rhs.ravel()])
    if banded is None:
        return Arrow(np.ascontiguousarray(ranks.sum(shared)[dealt(ranks)]), mixed, ranks.sum(own), ranks), rhs
    for part in banded.parts:
        ranks.sum(part)
    _add_own(banded, ranks.whole(mixed, mine, sensors), ranks.sum(own))
    return banded, rhs


def normal_rhs(jacobian: Linearisation, whitening: Whitening, values: Array, ranks: Ranks) -> Array:
    """The right-hand side of `normal_equations` alone, which spares the products of the matrix."""
    columns = len(jacobian.blocks[0][1])
    shared, own = np.zeros(jacobian.shared), np.zeros(jacobian.own_shape)
    for some, block in jacobian.rows(whitening, values):
        for span, index in jacobian.blocks:
            by_sensor = np.einsum("tsc,ts->sc", block[span, :, :-1], block[span, :, -1])
            shared[index] += by_sensor[:, :columns].sum(0)
            own[some] += by_sensor[:, columns:]
    return ranks.sum(np.r_[shared, own.ravel()])


def ranks_for_tasks(ranks: Ranks, normal: Normal) -> Ranks:
    """The ranks among which tasks on a normal matrix can be dealt out.

    These are all of them if each holds the whole matrix. If they hold it together, the answer is a serial `Ranks`,
    so that every rank runs every task.
    """
    return Ranks() if normal.ranks.size > 1 else ranks


def _add_own(banded: Banded, mixed: Array, own: Array) -> None:
    """Put the blocks of an `Arrow` that hold the sensors' own errors into the border."""
    sensors, kinds, n = mixed.shape
    shared, of_own = np.arange(n), n + np.arange(sensors * kinds).reshape(sensors, kinds, 1)
    banded.add(of_own, shared, mixed)
    banded.add(shared, of_own, mixed)
    banded.add(of_own, of_own.mT, own)

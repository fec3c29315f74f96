"""The prior on a void's coefficients.

A coefficient of spatial degree k and Legendre degree l has the standard deviation a p^k rho^l, with one more factor
for the mean radius, one for the centre, and one for all that changes in time. Those six are the hyperparameters.
Splines all count as l = 1, and are correlated in time.
"""

from functools import partial

import numpy as np

from ..arrays import Array
from ..inference.correlation import Chain
from ..inference.prior import Hyperprior, ShapePrior
from .basis import ShapeBasis
from .gram import Gram

HYPERPRIORS = {
    "amplitude": Hyperprior(np.log(0.08), 2),
    "spatial_decay": Hyperprior(np.log(0.6), 0.5, skew=2),
    "temporal_decay": Hyperprior(np.log(0.4), 0.5),
    "size_factor": Hyperprior(0, 1),
    "centre_factor": Hyperprior(0, 2.5),
    "motion_factor": Hyperprior(0, 2, skew=4),
}
"""The hyperpriors of the amplitude, p, rho and the three factors.

A round void has any small p, but the series diverges at p = 1, which lies two deviations above the mode.
The centre's is wide, since a smooth void may travel far. The motion's is wide below, since a rough one may rest.
"""
TIME_SCALE = Hyperprior(np.log(0.25), 2)
"""The hyperprior of the splines' time scale, as a share of the record."""
TAIL = 0.55
"""The decay from one spatial degree to the next, beyond the degrees from which p was learnt."""
KNEE = 8
"""In a sector, p^k gives way to a power of k at about this degree, since a vessel's profile may have corners.

With p^k throughout, the band of a simulated ladle with a sharp corner holds 2% of the truth, and not 80%.
"""
UNKNOWN = 0.3
"""The deviation of the void's mean size and mean position, in wall radii. It is never learnt."""
TREND = 0.05
"""The deviation of the size's linear trend: a sixth of the radius over the record. It is never learnt either.

Plain wear has no other term in time. A size that was learnt from the higher degrees would prefer a wall at rest.
"""
DAMPED_DECAY = (0.5, 1.0)
"""The range within which a damped step follows the learnt p."""


def shape_prior(basis: ShapeBasis, learnt_up_to: int | None = None) -> ShapePrior:
    """The prior in a basis. Beyond the spatial degree ``learnt_up_to``, modes all round fall by `TAIL`, not by p."""
    in_time = np.arange(basis.n_l + 1).clip(0, 1 if basis.splines else None)
    in_time, degree, moves = np.broadcast_arrays(in_time[:, None], basis.degree, basis.moves)
    known = degree if learnt_up_to is None else np.minimum(degree, max(learnt_up_to, 1))
    exponent = KNEE * np.log1p(degree / KNEE) if basis.sector else known
    beyond = np.zeros_like(degree) if basis.sector else degree - known
    whole = moves | (degree == 0)
    trend = (in_time == 1) & (degree == 0) & (not basis.splines)
    fixed = ((in_time == 0) & whole) | trend
    in_motion = (in_time > 0) & (basis.dimension > 1)  # a slab has no lasting detail to tell it from
    features = (
        np.stack([np.ones(basis.shape), exponent, in_time, degree == 0, moves, in_motion], -1) * ~fixed[..., None]
    )

    spacing = basis.duration / basis.timing.pieces
    return ShapePrior(
        base=np.select([trend, fixed], [TREND, UNKNOWN], TAIL**beyond).ravel(),
        features=features.reshape(basis.size, -1),
        hyperpriors=HYPERPRIORS,
        chain=Chain(basis.n_l, basis.shape[1], spacing) if basis.splines else None,
        time_scale=TIME_SCALE._replace(mode=TIME_SCALE.mode + np.log(basis.duration)),
        scale=UNKNOWN,
        damping_scale=partial(_damping_scale, in_time, np.where(whole, 0, degree), basis.timing.pieces),
        metric=partial(Gram, basis),
    )


def decay_in_time(hyperparameters: Array) -> float:
    """rho, the factor from one Legendre degree to the next."""
    return float(np.exp(hyperparameters[2]))


def _damping_scale(in_time: Array, degree: Array, pieces: int, hyperparameters: Array) -> Array:
    """How freely each coefficient may change in a damped step.

    Fine modes are stiff, so that a void is approached whole and not by a finger. But where the data ask for
    them they must not be: coarse modes would do their work, and dig crevices that no sensor sees.
    """
    decay = np.clip(np.exp(hyperparameters[1]), *DAMPED_DECAY)
    # A spline moves the void on a few pieces only, so it goes farther for the same mean square.
    of_time = np.where(in_time, np.sqrt(pieces), 1) * 0.5**in_time
    of_space = np.where(degree, decay**degree / 2, 1)
    return (of_time * of_space).ravel()

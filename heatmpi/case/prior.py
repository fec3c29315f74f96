"""The section ``prior``: the hyperparameters, each of which is learnt from the data unless it is given."""

from .documents import Section
from .fields import PositiveOrAuto


class Hyperparameters(Section):
    """The shape's, and then the sizes of those sensors' errors whose uncertainty is ``auto``."""

    amplitude: PositiveOrAuto = None
    """The size of the void's detail, in m."""
    spatial_decay: PositiveOrAuto = None
    """Its factor from one degree in space to the next."""
    temporal_decay: PositiveOrAuto = None
    """The same in time."""
    size_factor: PositiveOrAuto = None
    """On changes of size."""
    centre_factor: PositiveOrAuto = None
    """On the centre."""
    motion_factor: PositiveOrAuto = None
    """On all change in time."""
    time_scale: PositiveOrAuto = None
    """Of splines, in s."""
    gain: PositiveOrAuto = None
    """The size of the sensors' gain errors. It acts only if `uncertainty.sensors.gain` is `auto`."""
    offset: PositiveOrAuto = None
    """Likewise."""
    response_time: PositiveOrAuto = None
    """Likewise."""
    depth: PositiveOrAuto = None
    """Likewise."""
    common_gain: PositiveOrAuto = None
    """The size of a gain that they share."""
    common_lag: PositiveOrAuto = None
    """That of a shared lag."""

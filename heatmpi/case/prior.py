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
    """The amplitude's factor per degree in time."""
    size_factor: PositiveOrAuto = None
    """The factor on changes of size."""
    centre_factor: PositiveOrAuto = None
    """The factor on the centre."""
    motion_factor: PositiveOrAuto = None
    """The factor on all change in time."""
    time_scale: PositiveOrAuto = None
    """The splines' time scale, in s."""
    gain: PositiveOrAuto = None
    """The size of the sensors' gain errors. It acts only if `uncertainty.sensors.gain` is `auto`."""
    offset: PositiveOrAuto = None
    """The size of the sensors' offsets."""
    response_time: PositiveOrAuto = None
    """The size of the sensors' lags."""
    depth: PositiveOrAuto = None
    """The size of the depths' errors."""
    common_gain: PositiveOrAuto = None
    """The size of a gain that they share."""
    common_lag: PositiveOrAuto = None
    """The size of a shared lag."""

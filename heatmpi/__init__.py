"""Recover a moving void in a body from thermal measurements outside it.

>>> import heatmpi
>>> case = heatmpi.load_case("config/sensor-rig.yaml", {"synthetic.noise": 0.005})
>>> result = heatmpi.invert(case, heatmpi.simulate(case))
>>> result.shape_error.item(-1) < 0.02
True

The examples in these docstrings run in a checkout, or in a folder that ``heatmpi init`` has made.
The names in ``__all__`` are the whole public interface. Submodules are internal.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from .errors import ComputeError, HeatmpiWarning, InputError

if TYPE_CHECKING:
    from .api import forward_model, invert, plot, sample, simulate, temperature
    from .case.loading import load_case
    from .case.schema import Case

__version__ = "1.6.0"
__all__ = [
    "Case",
    "ComputeError",
    "HeatmpiWarning",
    "InputError",
    "forward_model",
    "invert",
    "load_case",
    "plot",
    "sample",
    "simulate",
    "temperature",
]

# Loaded on first use, so that the command line can set the BLAS threads before NumPy is imported.
_HOMES = {"Case": ".case.schema", "load_case": ".case.loading"}
_HOMES |= dict.fromkeys(["forward_model", "invert", "plot", "sample", "simulate", "temperature"], ".api")


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'heatmpi' has no attribute '{name}'")
    return getattr(import_module(_HOMES[name], __name__), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]

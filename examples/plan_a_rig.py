"""Before a rig is built: which heating, and how many sensors, give the narrowest band for a void like the expected one?

Each plan is simulated with the same flux noise, and inverted. Writes plan-a-rig.png.
For many plans, sweep the same keys. For the best places of the sensors, use `heatmpi design`.
"""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import heatmpi

CASE = Path(__file__).parent.parent / "config" / "sensor-rig.yaml"
HEATINGS = {"slow ramp": "30*t/200", "fast ramp, then held": "30*tanh(t/20)"}
"""In K, with t in s. The heater can give 30 K at most."""
SENSORS = (6, 12, 24)
NOISE = 500
"""In W/m2."""
KNOWN_MATERIAL = {"conductivity": "1%", "diffusivity": "1%"}
PRIOR = {"amplitude": 0.003, "spatial_decay": 0.55, "temporal_decay": 0.3}
"""How rough the void is expected to be. Each plan would otherwise learn its own, and the bands would not compare."""


def band_of(heating, sensors):
    """The root mean square of void_std, in mm."""
    rig = {"synthetic.heating": heating, "synthetic.sensors": sensors, "synthetic.flux_noise": NOISE}
    model = {"prior": PRIOR, "uncertainty": KNOWN_MATERIAL, "shape": {"n_k": 4, "n_l": 3}}
    result = heatmpi.invert(heatmpi.load_case(CASE, rig | model))
    return 1000 * float(np.sqrt((result.void_std**2).mean()))


figure = Figure(figsize=(7, 4.5), layout="constrained")
axes = figure.subplots()
for name, heating in HEATINGS.items():
    bands = [band_of(heating, sensors) for sensors in SENSORS]
    axes.plot(SENSORS, bands, "o-", label=name)
    for sensors, band in zip(SENSORS, bands, strict=True):
        print(f"{name}, {sensors} sensors: {band:.3f} mm")
axes.set(xlabel="pairs of sensors", ylabel="standard deviation of the void [mm]", xticks=SENSORS, ylim=0)
axes.legend()
figure.savefig("plan-a-rig.png")

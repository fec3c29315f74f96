"""A small case of each set-up, for the tests of the Python interface."""

STEEL = {
    "body": {"wall": 0.05, "diffusivity": 1.2e-5, "conductivity": 45, "initial_temperature": 20},
    "truth": {"radius": "0.022 + 0.004*t/200 + 0.003*cos(phi - 1)"},
    "synthetic": {"duration": 200, "heating": "0.15*t", "samples": 30, "sensors": 12, "grid": {"tolerance": 1e-3}},
    "shape": {"n_k": 2, "n_l": 1, "centre": "fixed"},
}
BRIEF = {"duration": 0.5, "samples": 30, "sensors": 10, "noise": 0.005, "grid": {"tolerance": 1e-3}}
OVAL = {"truth": {"radius": "0.55 + 0.05*cos(2*phi)"}, "shape": {"n_k": 2, "n_l": 0}}
HOT = {"wall": {"transfer": 2, "ambient": 0.1}, "void": {"temperature": 1}}
RIGS = {
    "steel": STEEL,
    "paper": STEEL | {"grid": {"n_t": 90, "n_x": 80, "rule": "paper"}},
    "thermography": OVAL
    | {
        "conditions": {"wall": {"flux": "step(0.3 - t)", "transfer": 0.5}, "void": "insulated"},
        "synthetic": BRIEF | {"quantities": ["temperature"]},
    },
    "steady": OVAL | {"conditions": HOT | {"start": "steady"}, "synthetic": BRIEF | {"depths": [0, 0.15]}},
    "slab": {
        "body": {"dimension": 1, "wall": 0.35, "diffusivity": 1e-6, "conductivity": 3, "initial_temperature": 30},
        "conditions": {"wall": {"transfer": 60, "ambient": 30}, "void": {"temperature": 1400}},
        "truth": {"thickness": "0.30 - 0.05*t/3e5"},
        "synthetic": {"duration": 3e5, "samples": 40, "depths": [0.02, 0.1], "quantities": ["temperature"]},
        "shape": {"n_l": 1},
    },
    "unknown start": {
        "body": {"dimension": 1},
        "conditions": {"start": "unknown", "wall": {"temperature": 0}, "void": {"temperature": 1}},
        "truth": {"thickness": "0.6 - 0.1*t"},
        "synthetic": {"duration": 0.5, "samples": 20, "depths": [0, 0.2], "noise": 0.002},
        "shape": {"n_l": 1},
    },
    "ball": {
        "body": {"dimension": 3},
        "truth": {"radius": "0.45 + 0.04*cos(theta)"},
        "synthetic": {"duration": 0.5, "samples": 16, "sensors": 24, "noise": 0.02, "grid": {"tolerance": 1e-2}},
        "shape": {"n_k": 1, "n_l": 1, "centre": "fixed"},
    },
    "two voids": {
        "truth": [{"radius": 0.2, "centre": [0.45, 0]}, {"radius": 0.22, "centre": [-0.45, 0.1]}],
        "synthetic": BRIEF | {"sensors": 16, "noise": 0.01},
        "shape": {"voids": 2, "n_k": 1, "n_l": 0},
    },
}

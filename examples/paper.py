"""The experiment of Brügger, Harbrecht and Tausch, on simulated data: their method beside the default one.

Writes paper.png, the errors by iteration, and paper-result.png.
"""

from pathlib import Path

from matplotlib.figure import Figure

import heatmpi

CASE = Path(__file__).parent.parent / "config" / "paper.yaml"
DEFAULTS = {"method": {"name": "gauss-newton"}, "grid": {}}

data = heatmpi.simulate(heatmpi.load_case(CASE))
results = {
    "L-BFGS, as in the paper": heatmpi.invert(heatmpi.load_case(CASE), data),
    "Gauss-Newton": heatmpi.invert(heatmpi.load_case(CASE, DEFAULTS), data),
}

figure = Figure(figsize=(10, 4), layout="constrained")
of_objective, of_error = figure.subplots(1, 2)
for method, result in results.items():
    print(f"{method}: shape error {result.shape_error.item(-1):.1%} after {result.iteration.item(-1)} iterations")
    of_objective.semilogy(result.iteration, result.objective, label=method)
    of_error.semilogy(result.iteration, result.shape_error)
of_objective.set(xlabel="iteration", ylabel="J")
of_error.set(xlabel="iteration", ylabel="shape error")
of_objective.legend()
figure.savefig("paper.png")

heatmpi.plot(results["L-BFGS, as in the paper"]).savefig("paper-result.png")

"""A check of the error band, which is linearised, against Markov chains on the full model. The data are simulated.

A wall wears, and the fit takes its thickness as a parabola in time. The band also allows for three further degrees,
under a learnt prior. So its width should lie between those of chains with a flat prior, without and with them.

    python markov_chain.py [STEPS]      writes markov-chain.png
"""

import sys
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import heatmpi

CASE = Path(__file__).with_name("wearing-wall.yaml")
STEPS = int(sys.argv[1]) if len(sys.argv) > 1 else 1500
WIDER = 1.1
"""Proposals that are wider than the posterior reach its tails."""


def chain_of(case, data):
    """Thicknesses (steps, times), by Metropolis-Hastings with independent proposals."""
    model = heatmpi.forward_model(case, data)

    def misfit(x):
        return (model(x) - model.readings) / model.noise

    # A few Gauss-Newton steps find the mode and its curvature. They shape the proposals only, and not the answer.
    mode = model.start
    for _ in range(5):
        jacobian = model.jacobian(mode) @ np.eye(len(mode)) / model.noise[:, None]
        mode = mode - np.linalg.lstsq(jacobian, misfit(mode))[0]
    root = WIDER * np.linalg.cholesky(np.linalg.inv(jacobian.T @ jacobian))

    random = np.random.default_rng(0)
    x, log_weight, chain = mode, -np.inf, []  # a state's weight is its density over that of the proposals
    for standard in random.standard_normal((STEPS, len(mode))):
        proposal = mode + root @ standard
        proposed = (standard @ standard - (misfit(proposal) ** 2).sum()) / 2
        if np.log(random.uniform()) < proposed - log_weight:
            x, log_weight = proposal, proposed
        chain.append(case.body.wall - model.void_points(x)[:, 0, 0])
    return np.array(chain)


case = heatmpi.load_case(CASE)
data = heatmpi.simulate(case)
result = heatmpi.invert(case, data)
minutes, thickness, std = result.time / 60, result.thickness.values[:, 0], result.thickness_std.values[:, 0]

figure = Figure(figsize=(8, 4.5), layout="constrained")
axes = figure.subplots()
axes.fill_between(minutes, -1000 * 1.96 * std, 1000 * 1.96 * std, alpha=0.3, label="heatmpi's 95% band")
for degree, style in ((2, "k-"), (5, "k:")):
    chain = chain_of(heatmpi.load_case(CASE, {"shape.n_l": degree}), data)
    print(f"degree {degree}: the chain's width over the band's is {np.sqrt(chain.var(0).sum() / (std @ std)):.2f}")
    lines = axes.plot(minutes, 1000 * (np.percentile(chain, [2.5, 97.5], axis=0) - thickness).T, style)
    lines[0].set_label(f"95% of the chain of degree {degree}")
axes.set(xlabel="time [min]", ylabel="thickness less the fitted one [mm]")
axes.legend()
figure.savefig("markov-chain.png")

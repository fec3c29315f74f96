"""From readings to a shape: the misfit, the forward model, the optimisers and the prior."""

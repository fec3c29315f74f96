"""The prior, the optimisers and the error band."""

"""The experiment: from parameters to readings, and the Jacobian."""

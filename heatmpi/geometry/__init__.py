"""Quadrature on the circle and the sphere, shape bases, and moving surfaces."""

"""The laws and their homogeneous response. Needs NumPy and UFL only."""

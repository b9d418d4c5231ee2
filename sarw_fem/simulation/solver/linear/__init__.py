"""Linear solves with the system's tangent: factorisations, multigrid, and the choice between them."""

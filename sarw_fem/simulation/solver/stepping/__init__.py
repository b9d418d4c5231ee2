"""Following a load path from one equilibrium to the next."""

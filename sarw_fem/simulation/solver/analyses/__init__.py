"""What the tangent says of one equilibrium: its stability, its vibration and its derivatives."""

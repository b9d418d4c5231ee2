"""Surfaces of the body and shapes of obstacles. Nothing here knows a force."""

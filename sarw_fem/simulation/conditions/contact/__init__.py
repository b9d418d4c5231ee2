"""Contact with obstacles and between surfaces. Finding the gap is kept apart from enforcing it."""

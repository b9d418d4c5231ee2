"""Solving a problem, stage after stage, and recording what is found."""

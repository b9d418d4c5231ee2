"""Fitting a law to Curves, and reporting the result as a Fit."""

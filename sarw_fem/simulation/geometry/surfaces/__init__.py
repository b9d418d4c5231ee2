"""Outer facets: their points, their geometry on every rank, and what lies opposite them."""

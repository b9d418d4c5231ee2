"""Supports, grips, connectors and sliding faces. Each is exact: the unknowns that it determines are eliminated."""

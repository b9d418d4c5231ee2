"""A sealed gas, and a fluid that works its way under a seal."""

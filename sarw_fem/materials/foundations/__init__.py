"""What the laws stand on: tensors, jets, expansions, and their evaluation in NumPy."""

"""From test files to a material: read, fit, check and export. Adds SciPy to the material layer."""

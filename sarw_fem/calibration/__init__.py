"""Reading test files, and fitting, checking and exporting a material. This layer needs SciPy."""

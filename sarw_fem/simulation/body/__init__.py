"""The discrete body: its mesh, spaces and materials, and the kernels that give its internal forces."""

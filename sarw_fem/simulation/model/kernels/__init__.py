"""The 3D body's equations in C, vectorised across cells. The UFL forms in ``weak_form`` are their reference."""

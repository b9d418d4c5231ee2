"""The body's equations in C, vectorised across cells. The UFL form in ``weak_form`` is their reference."""

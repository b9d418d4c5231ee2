"""The equations of rubber as plain UFL, for a FEniCSx script of your own. There is no solver in them."""

"""The equations of a body with all its terms, as functions of one vector of unknowns."""

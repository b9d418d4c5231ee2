"""Writing a Material as another solver's input."""

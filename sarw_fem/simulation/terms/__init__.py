"""The interfaces through which anything acts on a body, and the values that the user prescribes."""

"""Reading a test file: its bytes become cells, tables, columns and at last a Curve."""

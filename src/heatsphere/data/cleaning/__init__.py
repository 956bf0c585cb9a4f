"""What is done to a table's matrix, whatever its format."""

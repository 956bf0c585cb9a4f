"""Rows and columns of cells, from any format: how they are split, and what each column is."""

"""Labels and groups for samples of every kind. `join.py` is the way in."""

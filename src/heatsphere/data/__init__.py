"""From sources and files to a `Dataset`. `read.py` is the way in."""

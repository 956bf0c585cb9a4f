"""A comparison in five steps, each a module: `plan`, `split`, `search`, `select` and `tabulate`.

`protocols`, `genes` and `left_out` call the first two, to draw the trials that each kind of question needs.
"""

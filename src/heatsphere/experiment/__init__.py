"""A comparison in five steps, each a module: `plan`, `split`, `search`, `select` and `tabulate`.

`protocols` and `genes` call the first two, to draw the trials of nested CV, of the paper's protocol and of imputation.
"""

"""From sources and files to a `Dataset`. `read.py` is the way in.

download/   fetches what a config names
kinds/      reads each kind of data set: table, text, maf, prices
formats/    recognises a file, and returns its matrix with names
sheets/     finds the header, ids and numbers among rows and columns
labels/     joins the labels and groups, and chooses the classes
cleaning/   leaves out bookkeeping, and settles missing cells
"""

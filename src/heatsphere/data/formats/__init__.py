"""One module for each format, listed in `recognise.py`.

Each has a `NAME`, `recognises(files)` and `read(files, request) -> Samples`. A format of rows and columns also has
`read_sheet(file, hints, notes)`, so that it can hold labels, documents, mutations or prices too.
"""

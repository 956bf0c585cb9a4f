"""One module for each kind of data set. Each has `read(request) -> Dataset`."""

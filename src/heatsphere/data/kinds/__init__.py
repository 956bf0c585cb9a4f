"""One module for each kind of data set. Each has `read(inputs, settings, threads) -> Dataset`."""

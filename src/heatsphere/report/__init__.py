"""Tables, plots, sentences and pages, made from results alone."""

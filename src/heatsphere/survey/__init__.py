"""The survey: the same comparison on many data sets, with statistics that count studies."""

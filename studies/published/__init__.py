"""One module for each published study, holding a function named `study` that returns a `Study`.

A name that starts with an underscore is no study, but holds the data of one.
"""

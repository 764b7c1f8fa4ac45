"""One module for each published study, holding a function named `study` that returns a `Study`.

Each is a script on the public API, which can be copied and changed.
"""

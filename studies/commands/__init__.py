"""One module for each command of `gridbid`, holding a function named `command`.

These modules import the rest of the package inside that function, so that `--help` is instant.
Those whose names start with an underscore hold what several commands share.
"""

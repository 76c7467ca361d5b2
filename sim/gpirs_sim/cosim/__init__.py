"""Co-simulation: the hardware against the model, word for word.

`stimulus` writes a script, one of the `simulators` plays it, and `compare` judges what came out.
The simulator's own Python imports this package, so it loads nothing by itself.
"""

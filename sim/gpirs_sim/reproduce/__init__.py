"""Redraw every result of the paper, under both scores and with the fixed-point model added.

`plan` lists what is solved and `measure` solves it. `claims`, `tables` and `figures` read the
results, and `report` writes them.
"""

"""A cell with moving users and a scheduler; docs/cell.md has the method and the results.

tracks → soundings → schedulers → slots, with blocks → report. Only `tracks.draw` needs Sionna.
"""

"""Solve and score each point, and keep running totals."""

"""Simulated annealing of tables, with a compiled inner loop."""

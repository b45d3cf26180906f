"""Stops, visiting orders, the policies, and the plan."""

"""Where each pair can be served, and how the robot gets there."""

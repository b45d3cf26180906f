"""Where and how often a halting plan goes to the dock, and the figures that follow."""

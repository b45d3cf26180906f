"""Signal readings from files and bags."""

"""The one typed schema of a mission, and its loading."""

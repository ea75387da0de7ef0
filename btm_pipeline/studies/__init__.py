"""The work of a study."""

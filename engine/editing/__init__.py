"""Edits to a study that need to know what its parts mean."""

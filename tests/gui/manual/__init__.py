"""The worked examples of the manual, done in the real window."""

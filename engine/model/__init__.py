"""Frequencies, severities and their compound sum."""

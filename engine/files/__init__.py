"""Reads and writes files: study files, claims, models' tables, and exported results.

The loose modules handle the disk and the study file. `tables` finds the cells of a spreadsheet or a text file, `claims`
and `models` interpret them, and `exports` writes results. None of this is part of the public interface for scripts.
"""

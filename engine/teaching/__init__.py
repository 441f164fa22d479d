"""Loads lessons, and recomputes the published tables and figures that they show.

`lesson` reads a lesson's file, with the help of `places` and `quiz`. `paper_tables` and `paper_plots` recompute the
papers' results. None of this is part of the public interface for scripts.
"""

"""The parts of the window in which the user edits a study: forms, spreadsheet-like grids and file importers.

Most are generated from the engine's `Parameter` declarations, which give each input its label, kind and range. They
keep no copy of the study. Each edit goes to the `Document` (gui/state), and a `sync` method then shows its draft: the
study as typed so far, which may be invalid. The pages in gui/pages put these parts together.
"""

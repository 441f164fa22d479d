"""The state behind the window: the open study, its results, and the background jobs that compute them.

The forms and pages read this state and follow its signals.
"""

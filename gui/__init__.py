"""The Tailsum window: a Qt desktop program in which an actuary edits a study and sees its aggregate losses.

All the mathematics is in the `engine` package. Everything here is private: the public interface is the `tailsum`
command, in `app.py`.
"""

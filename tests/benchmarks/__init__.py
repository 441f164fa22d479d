"""Scripts that measure the program's speed, memory and accuracy, each run as `python -m tests.benchmarks.NAME`.

They print figures beside their targets, and are not part of the test run. The manual's pages on performance and
accuracy quote what they print.
"""

"""The models of a year's losses: claim counts (frequencies), claim sizes (severities) and their compound sum.

These objects are read from a study's tables and describe a loss exactly. They give its moments and transforms, from
which `engine.methods` computes its distribution.
"""

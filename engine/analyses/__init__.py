"""The analyses: what is computed from one risk, or from all of a study's risks, beyond the gross loss.

Each analysis, such as reinsurance or ruin, has a folder. The loose modules are what they share: `base` is the interface
that each implements, `registry` lists them, `reading` checks a study into `contents`, and `calculator` computes and
caches results.
"""

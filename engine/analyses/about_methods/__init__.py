"""Studies of the numerical methods themselves, on one risk.

comparison.py runs several methods side by side, for the Compare page. accuracy.py shows what their errors are made of,
for the Accuracy page.
"""

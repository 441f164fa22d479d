"""The total of several risks. Private to the product."""

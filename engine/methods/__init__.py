"""The methods that compute the distribution of one risk's yearly loss, each of which returns a `LossDistribution`.

`registry` lists them. The automatic method is in `auto`, and the others, which are for checking it and for teaching,
have a file each.
"""

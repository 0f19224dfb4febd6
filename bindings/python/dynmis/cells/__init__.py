"""Reads cells as people write them.

A reader turns a batch of one column into values for SQL. It gives None for a cell that is missing,
and a `Bad` for one that it cannot read. Where the same text could mean two things, it looks through
the source for a cell that settles it, and failing that raises an error that names the option.
"""

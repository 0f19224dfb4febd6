"""Reads cells as people write them.

A reader takes the cells of one column in one batch, and turns them into values for SQL. It gives
None for a cell that is missing, and a `Bad` for one that it cannot read. Where a text could mean
two things, it looks through the source for another cell that shows which is meant. If there is
none, the `Bad` names the option that would settle it.
"""

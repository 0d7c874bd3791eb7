"""Turns a problem and a plan's phase rule into the table of phases that the engines read.

`rules` builds the table, `table` and `linear_table` define it, and `iteration` adds the two angles
to it. `hits` says which strings count as success.
"""

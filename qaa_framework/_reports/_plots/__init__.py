"""The plots of results.

`result`, `solution` and `inspection` each draw the result of that name, and `graph` draws an answer
on its problem's graph.
"""

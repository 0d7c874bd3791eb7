"""Readers of tables, which may hold a matrix, rows of i, j, value, or a linear cost's weights.

The readers are in `delimited_text` and `excel`. A table passes through these steps:

1. `rows` splits text into rows of cells.
2. `cell_table` finds the title, the header and the columns, and `totals` drops rows of totals.
3. `layout` decides which of the three layouts the table has.
4. `to_problem` reads the numbers and builds the problem.

`vocabulary` classifies headings and cells for those steps. Where a table can be read in two ways, a
step raises an error that names the option which settles it; both are defined in `options`.
`dense_matrix` is a fast path that replaces all four steps for a large, plain matrix.
"""

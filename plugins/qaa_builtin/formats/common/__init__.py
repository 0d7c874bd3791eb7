"""Code that readers in several folders share. It holds no reader itself.

- `terms`, `arrays` and `labels` build a problem from what a reader has parsed.
- `literals` expands clauses, and products with negated variables, into terms.
- `titles`, `directives` and `entries` parse text that is arranged in lines.
- `nested_values` parses JSON and printed Python values.
- `archives` lists the members of a zip file.
"""

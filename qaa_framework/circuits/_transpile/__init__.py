"""Exact transpilation of a logical circuit for one device.

`compiler` runs these steps, and keeps the best result:

1. `sweep` turns the angles that differ among plans into parameters.
2. `candidates` lists the ways to build the multi-controlled phase gates.
3. `assembly` expands the logical circuit into one- and two-qubit gates.
4. `commuting_routing` fits a quadratic oracle to the coupling graph as a `term_network`, with
   `placement` and `swap_search`. `routing` and `beam_routing` fit any other gates to it.
5. `peephole` removes gates by local rewriting.
6. `translation` writes the circuit in the device's own gates, and gives its size.
"""

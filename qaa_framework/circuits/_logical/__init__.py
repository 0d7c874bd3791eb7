"""The logical circuit of a plan: what it computes, before any device is chosen.

`circuit` joins a `start_state` to the oracle of one of the `phase_rules`. The oracles are written
in `operations`, from three parts: `cost_oracle`, `signed_cost_phase` and `comparators`.
`gate_counts` gives the size of the result without building it.
"""

"""The engines that iterate on a phase table, and the searches that choose among them.

There are three questions: `target_amplitudes` follows the target, `final_state` gives every row,
and `peak_search` finds the peak that `peak_rule` defines.

There are three engines. `stepping` and `series` (with `varying_series`) pass through every
iteration, and share the interface in `sequential`. `eigenphases` jumps to any iteration. `choice`
picks by the estimates in `timing`, within the limits in `budget`.
"""

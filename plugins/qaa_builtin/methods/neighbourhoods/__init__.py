"""The method ``neighbourhoods``: large-neighbourhood search, with a device to sample each one.

`_method` has the rounds and `_samplers` the plans that sample a neighbourhood, whose size `_layout`
chooses. The rest is classical. `_loop` chooses neighbourhoods and keeps what helps, with the
compiled `_kernels` on a `_term_index`, and `_controls` runs that loop with no device.
"""

from qaa_builtin.methods.neighbourhoods._method import NeighbourhoodsMethod

__all__ = ["NeighbourhoodsMethod"]

"""The built-in strategies of ``--strategy``, which choose a plan's angles and iterations.

Each public module or folder is one strategy, except `blocks`, which plans block diffusion for
``matched``. `_target` serves the strategies that need only the target's cost, and
`_idle_options` warns of options that have no effect.
"""

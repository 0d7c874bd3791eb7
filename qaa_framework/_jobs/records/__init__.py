"""The run record: an append-only event log from which a run is reported or resumed.

`_file` reads and writes the lines, `_codec` converts values to and from their stored JSON, and
`_state` applies the events to get the state of every job.
"""

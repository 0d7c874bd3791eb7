"""The results that users get back, with their tables and plots.

`_result`, `_solution` and `_inspection` hold what `run`, `solve` and `inspect` return. `_record`
reads a run's record, and `_read_solution` a solve's, with its `_rounds`. `_baseline`,
`_check_report` and `_control` set an answer beside random strings, a classical one, and the same
search with no device. `_solution_file` and `_sample_tables` hand answers to other programs.
The files named `_tables`, and those in `_plots/`, take the plain data that they
show, so a result imports them and they never import it.
"""

from qaa_framework._reports._baseline import Baseline
from qaa_framework._reports._inspection import Inspection
from qaa_framework._reports._inspection_parts import Evaluated, Outlook, Verdict
from qaa_framework._reports._measured import Measured
from qaa_framework._reports._plan_warnings import plan_warnings, worse_than_guessing_warning
from qaa_framework._reports._read_solution import solution_of
from qaa_framework._reports._record import (
    STATE_LABELS,
    JobStatus,
    Record,
    UnfinishedError,
    read_record,
    record_of,
)
from qaa_framework._reports._result import Result
from qaa_framework._reports._solution import Solution
from qaa_framework._reports._solution_file import check_solution_file

__all__ = [
    "STATE_LABELS",
    "Baseline",
    "Evaluated",
    "Inspection",
    "JobStatus",
    "Measured",
    "Outlook",
    "Record",
    "Result",
    "Solution",
    "UnfinishedError",
    "Verdict",
    "check_solution_file",
    "plan_warnings",
    "read_record",
    "record_of",
    "solution_of",
    "worse_than_guessing_warning",
]

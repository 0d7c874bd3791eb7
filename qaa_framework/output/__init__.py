"""Figures, tables, CSV files and progress reports, in which users' text stays text."""

from qaa_framework.output._files import FIGURE_SUFFIXES as FIGURE_SUFFIXES
from qaa_framework.output._files import StrPath as StrPath
from qaa_framework.output._files import check_writable, csv_cell, write_csv, write_file
from qaa_framework.output._pictures import COLORS, Drawable, Picture, figure, without_captions
from qaa_framework.output._progress import Advance as Advance
from qaa_framework.output._progress import ProgressListener as ProgressListener
from qaa_framework.output._progress import progress
from qaa_framework.output._progress import progress_listener as progress_listener
from qaa_framework.output._tables import TEXT_WIDTH as TEXT_WIDTH
from qaa_framework.output._tables import Table, Tabulated, data_frame
from qaa_framework.output._tables import report_text as report_text
from qaa_framework.output._tables import table_text as table_text
from qaa_framework.output._text import JSON_FORMAT, KIND_LABELS, plain

__all__ = [
    "COLORS",
    "JSON_FORMAT",
    "KIND_LABELS",
    "Drawable",
    "Picture",
    "Table",
    "Tabulated",
    "check_writable",
    "csv_cell",
    "data_frame",
    "figure",
    "plain",
    "progress",
    "without_captions",
    "write_csv",
    "write_file",
]

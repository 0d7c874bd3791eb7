"""The ``dimod-file`` format: what ``to_file()`` writes for dimod's constrained and binary models.

dimod's compiled reader trusts the sizes and indices in a file, so they are checked first.
"""

import io
import zipfile
from typing import Any

import numpy as np

from qaa_builtin.formats.common.terms import check_terms
from qaa_builtin.formats.objects.constrained_models import dimod_program
from qaa_builtin.formats.objects.library_models import Dimod
from qaa_framework import InputError, Problem
from qaa_framework.formats import Format, Source, check_variables

_CONSTRAINED = b"DIMODCQM"
_BINARY = b"DIMODBQM"
# Each byte unpacked counts as this part of a term. With less, a small file could fill the memory.
_TERMS_PER_BYTE = 1 / 64


class DimodFile(Format):
    extensions = (".cqm", ".bqm")

    def recognises(self, source: Source) -> bool:
        return source.data.startswith((_CONSTRAINED, _BINARY, b"DIMODQM", b"DIMODDQM"))

    def read(self, source: Source) -> Problem:
        if not source.data.startswith((_CONSTRAINED, _BINARY)):
            raise source.error(
                "It is not dimod's file of a constrained or a binary quadratic model.",
                "Make it a ConstrainedQuadraticModel, and save that with to_file().",
            )
        try:
            model = (_constrained if source.data.startswith(_CONSTRAINED) else _binary)(source)
        except (InputError, MemoryError):
            raise
        except Exception as error:  # dimod lets those of its parsers through
            raise source.error(
                f"Cannot read dimod's file: {error}.",
                "It may be damaged or cut short; save it again.",
            ) from None
        if getattr(model, "constraints", None):
            # dimod reads the constraints in an order that changes from one process to the next.
            return dimod_program(model, sorts_constraints=True)
        return Dimod().read(model)


def _constrained(source: Source) -> Any:
    import dimod
    from dimod.serialization.fileview import read_header

    stream = io.BytesIO(source.data)
    check_variables(read_header(stream, _CONSTRAINED).data["num_variables"], source.name)
    with zipfile.ZipFile(stream) as archive:
        members = archive.infolist()
        if any(member.compress_type > zipfile.ZIP_DEFLATED for member in members):
            raise ValueError("it uses an unusual zip method")
        check_terms(int(_TERMS_PER_BYTE * sum(each.file_size for each in members)), source.name)
        if archive.testzip():
            raise ValueError("a checksum is wrong")
    return dimod.ConstrainedQuadraticModel.from_file(io.BytesIO(source.data))


def _binary(source: Source) -> Any:
    import dimod
    from dimod.serialization.fileview import read_header

    stream = io.BytesIO(source.data)
    header = read_header(stream, _BINARY).data
    variables, pairs = header["shape"]
    check_variables(variables, source.name)
    check_terms(pairs, source.name)
    # The offset comes first, then a record for each variable, and then each pair from both ends.
    bias = np.dtype(header["dtype"])
    start = stream.tell() + bias.itemsize
    start += variables * (np.dtype(header["ntype"]).itemsize + bias.itemsize)
    record = np.dtype([("other", header["itype"]), ("bias", bias)])
    others = np.frombuffer(source.data, record, 2 * pairs, start)["other"]
    if ((others < 0) | (others >= variables)).any():
        raise ValueError("a pair names a variable that does not exist")
    model = dimod.BinaryQuadraticModel.from_file(io.BytesIO(source.data))
    if model.shape != (variables, pairs):
        raise ValueError("its header does not match its data")
    return model

"""Lists the members of a zip archive, by which ``.npz`` and ``.xlsx`` files are recognised."""

import io
import zipfile

from qaa_framework.formats import Source


def zip_members(source: Source) -> list[str]:
    """The names in an archive of several files; none for anything else."""
    is_zip = source.data.startswith(b"PK\x03\x04")
    return zipfile.ZipFile(io.BytesIO(source.data)).namelist() if is_zip else []

"""Naming the files that are no text table, and saying what to do with each."""

import io
import re
import zipfile
from typing import NamedTuple

ZIP_SIGNATURE = b"PK\x03\x04"
SAVE_AS_TEXT = "Save the data as a CSV, text or xlsx table"

_UNPACK = "Unpack it, and name a file from inside"
_AS_PATTERN = "Only a pattern can be read from it, and from a file on disk. Save anything else as CSV"
_LISTED_MEMBERS = 5


class Kind(NamedTuple):
    name: str
    remedy: str = SAVE_AS_TEXT


_SIGNATURES = {
    rb"PK\x03\x04": Kind("an xlsx workbook or a zip archive"),
    rb"PK\x05\x06": Kind("an empty zip archive"),
    rb"\xd0\xcf\x11\xe0": Kind("an xls or password-protected workbook"),
    rb"\x1f\x8b": Kind("a gzip archive", _UNPACK),
    rb"BZh\d1AY": Kind("a bzip2 archive", _UNPACK),
    rb"\xfd7zXZ": Kind("an xz archive", _UNPACK),
    rb"7z\xbc\xaf": Kind("a 7z archive", _UNPACK),
    rb"Rar!\x1a": Kind("a RAR archive", _UNPACK),
    rb"(?s:.{257})ustar[\x00 ]": Kind("a tar archive", _UNPACK),
    rb"\x89HDF": Kind("an HDF5 file", _AS_PATTERN),
    rb"CDF[\x01\x02]": Kind("a NetCDF file", _AS_PATTERN),
    rb"\x93NUMPY": Kind("a NumPy array", _AS_PATTERN),
    rb"MATLAB \d\.\d MAT": Kind("a MATLAB file", _AS_PATTERN),
    rb"(?s:.\0{3}.{8}[\0\1]\0{3}.\0{3}[a-zA-Z])": Kind("a MATLAB file of version 4", "Save it with -v7"),
    rb"CDF\x05": Kind("a NetCDF file in the CDF-5 layout", "Convert it with nccopy -k netCDF-4"),
    rb"\x0e\x03\x13\x01": Kind("an HDF4 file", "Convert it with h4toh5"),
    rb"\x80[\x02-\x05]": Kind(
        "a Python pickle", "Loading one can run code: save the arrays with numpy.savez"
    ),
    rb"PAR1\x15": Kind("a Parquet table"),
    rb"SIMPLE  =  ": Kind("a FITS file"),
    rb"\x89PNG": Kind("a PNG image"),
    rb"\xff\xd8\xff": Kind("a JPEG image"),
    rb"%PDF": Kind("a PDF document"),
}
# Each is a zip archive, told by the name of a member.
_PACKAGES = {
    r"content\.xml": Kind(
        "an OpenDocument file, such as an .ods spreadsheet", "Save the sheet as xlsx or CSV"
    ),
    r"(?i:.*\.pa[fp])": Kind("a Planet antenna archive (.pafx)", "Export the pattern as MSI/Planet text"),
    r"xl/workbook\.bin": Kind("a binary Excel workbook (.xlsb)", "Save the sheet as xlsx or CSV"),
    r"word/document\.xml": Kind("a Word document"),
    r"Index/Document\.iwa": Kind("an Apple Numbers document", "Export the sheet as xlsx or CSV"),
    r".*\.npy": Kind("a NumPy .npz file", _AS_PATTERN),
}
_JSON = re.compile(rb'\s*+(?:(?:\[\s*+)*+\{\s*+["}]|\[\s*+\[|\[[-+\d.eE,\s]*+\]\s*+\Z)')
_MARKUP = re.compile(rb"\s*+<(?:\?xml|!doctype|html)", re.IGNORECASE)


def binary_kind(head: bytes) -> Kind | None:
    """What a file is, if it starts like a well-known binary one."""
    return next((kind for mark, kind in _SIGNATURES.items() if re.match(mark, head)), None)


def archive_kind(data: bytes | bytearray) -> Kind | None:
    """What a zip archive is; None for an xlsx workbook, or for one too damaged to tell."""
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            names = [name for name in archive.namelist() if not name.endswith("/")]
    except (zipfile.BadZipFile, ValueError, NotImplementedError):
        return None
    for member, kind in _PACKAGES.items():
        if any(re.fullmatch(member, name) for name in names):
            return kind
    if "[Content_Types].xml" in names:
        return None
    shown = ", ".join(repr(name[:60]) for name in names[:_LISTED_MEMBERS])
    return Kind(f"a zip archive of {shown}{' and more' * (len(names) > _LISTED_MEMBERS)}", _UNPACK)


def markup_kind(text: bytes | bytearray) -> Kind | None:
    """What a text is, if it is a nested document, whose numbers might pass for rows."""
    if _JSON.match(text):
        return Kind(
            "JSON", "Open a saved model with from_dict or `jaxpattern pattern`, and save other data as CSV"
        )
    return Kind("XML or HTML") if _MARKUP.match(text) else None

"""Recognises the usual formats that are not read, so that each is refused by its name."""

from __future__ import annotations

import re

from ..errors import InputError

EXPORT = "export its rows as CSV"
CONVERT = "convert it to a GeoPackage, as ogr2ogr does"
UNPACK = "unpack it first"
NO_ROWS = "it has no rows to read"

TEXT = rb"(?is)(\xef\xbb\xbf)?\s*"
MARKUP = TEXT + rb"(<[?!][^>]*>\s*)*"
SIGNATURES = [
    (TEXT + rb"BEGIN:VCALENDAR", "an iCalendar file", EXPORT),
    (TEXT + rb"BEGIN:VCARD", "a vCard file", EXPORT),
    (MARKUP + rb"<(!doctype html|html|table)[\s>]", "an HTML page", EXPORT),
    (MARKUP + rb"<osm\s", "OpenStreetMap XML", CONVERT),
    (MARKUP + rb"<[^>]*opengis\.net/gml", "GML", CONVERT),
    (TEXT + rb"(<\?xml\s|<[\w:]+\s+xmlns)", "XML", EXPORT),
    (TEXT + rb'\[\s*(\{\s*"|\[)', "a JSON array, not GeoJSON", EXPORT),
    (rb"\{\\rtf", "an RTF document", EXPORT),
    (rb"%PDF-", "a PDF document", EXPORT),
    (rb"\xd0\xcf\x11\xe0", "an .xls or locked workbook", "save it as .xlsx or .csv"),
    (
        rb"(?s)PK\x03\x04.{26}mimetype",
        "an .ods or other OpenDocument file",
        "save it as .xlsx or .csv",
    ),
    (rb"\0\x01\0\0Standard (Jet|ACE) DB", "an Access database", EXPORT),
    (rb"ARROW1\0|FEA1\0", "an Arrow or Feather file", "save it as Parquet"),
    (rb"RD[XA][23]\n|X\n\0\0\0[\x02\x03]", "an R data file", EXPORT),
    (rb"\$FL[23]@", "an SPSS file", EXPORT),
    (rb"<stata_dta>", "a Stata file", EXPORT),
    (rb"\x89HDF|CDF[\x01\x02\x05]", "an HDF5 or NetCDF file", EXPORT),
    (rb"(?s)\0\0\0.\n\tOSMHeader", "an OpenStreetMap PBF file", CONVERT),
    (rb"(?s)\x03.[\x01-\x0c][\x01-\x1f]", "a dBASE table", "name its .shp file, or " + EXPORT),
    (rb"\x89PNG|\xff\xd8\xff|GIF8[79]a|II[*+]\0|MM\0[*+]", "an image", NO_ROWS),
    (rb"7z\xbc\xaf", "a 7z archive", UNPACK),
    (rb"Rar!\x1a", "a RAR archive", UNPACK),
    (rb"(?s).{257}ustar(\0|  \0)", "a tar archive", UNPACK),
    (rb"BZh[1-9]1AY&SY", "compressed with bzip2", UNPACK),
    (rb"\xfd7zXZ", "compressed with xz", UNPACK),
    (rb"\x28\xb5\x2f\xfd", "compressed with Zstandard", UNPACK),
]


def refuse_foreign(head: bytes) -> None:
    """Raises an error if these first bytes are those of a format that is not read."""
    for signature, name, advice in SIGNATURES:
        if re.match(signature, head):
            raise InputError(f"it is {name}, which dynmis does not read: {advice}")

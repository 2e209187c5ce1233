"""Which format a file is in."""

import re

from neo_opt.io.source import Source

ATTRIBUTED = ("GML", "GraphML", "GEXF")

_SIGNATURES = {
    "MATLAB": rb"MATLAB \d",
    "NumPy": rb"\x93NUMPY",
    "an old Excel workbook": rb"\xd0\xcf\x11\xe0",
    "Parquet": rb"PAR1",
    "a pickle": rb"\x80[\x02-\x05]",
    "a tar archive": rb"(?s).{257}ustar",
}
_COMMENTS = rb"(?:\s*[%#].*\n)*+\s*"
_OPENINGS = {
    "Matrix Market": rb"\s*%+\s*MatrixMarket",
    "GraphML": rb"(?s)\s*(?=<).*?<graphml",
    "GEXF": rb"(?s)\s*(?=<).*?<gexf",
    "a web page": rb"(?i)\s*<(!doctype html|html)",
    "a Git LFS pointer": rb"version https://git-lfs",
    "ARFF": rb"(?i)" + _COMMENTS + rb"@relation\b",
    "Pajek": rb"(?i)" + _COMMENTS + rb"\*(vertices|network)\b",
    "GML": _COMMENTS + rb"(?:(?:Creator|Version).*\s*)*graph\s*\[",
    "LIBSVM": rb"[-+\d.,]+( \d+:[-+\d.e]+){2,} *\r?\n",
    "JSON": rb'\s*(\{\s*"|\[\s*[\[{])',
}
_SUFFIXES = {
    ".gml": "GML",
    ".graphml": "GraphML",
    ".gexf": "GEXF",
    ".graph": "METIS",
    ".metis": "METIS",
    ".arff": "ARFF",
    ".json": "JSON",
    ".mat": "MATLAB",
    ".mtx": "Matrix Market",
    ".npy": "NumPy",
    ".npz": "NumPy arrays",
    ".xlsx": "Excel",
}


def format_of(source: Source) -> str:
    """The format, by the first bytes or else by the suffix."""
    if source.options.read_as == "metis":
        return "METIS"
    for name, signature in _SIGNATURES.items():
        if re.match(signature, source.data):
            return name
    by_suffix = _SUFFIXES.get(source.suffix, "text")
    if by_suffix in ("NumPy", "NumPy arrays", "Excel") or (
        by_suffix == "MATLAB" and b"\0" in source.data[:200]
    ):
        return by_suffix
    for name, opening in _OPENINGS.items():
        if re.match(opening, source.utf8[:100_000]):
            return name
    is_overruled = by_suffix in ("METIS", "Matrix Market") and source.options.read_as is not None
    return "text" if is_overruled or by_suffix == "MATLAB" else by_suffix

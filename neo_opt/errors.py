"""The errors and the warning that the package raises."""

import warnings
from pathlib import Path
from sys import _getframe


class NeoError(Exception):
    """The base of every error that the package raises on purpose."""


class InputError(NeoError, ValueError):
    """Data or a parameter is not usable."""


class FileFormatError(InputError):
    """A file cannot be read as what it should be."""


class TooLargeError(InputError):
    """A method is refused a problem past its stated size, before it allocates anything."""


class CertificateError(NeoError, ValueError):
    """A certificate does not prove what it claims."""


class InputWarning(UserWarning):
    """The input was usable only after a change, which the message names."""


def warn(message: str) -> None:
    """Issue an `InputWarning` that points at the user's line, however deep the call."""
    package = str(Path(__file__).parent)
    frame, level = _getframe(), 1
    while frame.f_back is not None and frame.f_code.co_filename.startswith(package):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, InputWarning, stacklevel=level)

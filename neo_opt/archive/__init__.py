"""Problems, results, relaxations and certificates in one versioned format, without pickle."""

from neo_opt.archive.files import FORMAT_VERSION, describe, load, save

__all__ = ["FORMAT_VERSION", "describe", "load", "save"]

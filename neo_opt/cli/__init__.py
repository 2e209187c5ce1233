"""The ``neo-opt`` command.

A subcommand is a module with ``add(commands)``, listed in `program.COMMANDS`. Its top imports
nothing that loads NumPy, so that ``--help`` is instant.
"""

from neo_opt.cli.program import main

__all__ = ["main"]

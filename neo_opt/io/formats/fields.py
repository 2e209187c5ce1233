"""Lines of text cut into fields."""

from __future__ import annotations

import csv
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import chain
from typing import NamedTuple

from neo_opt.io.cells import is_number
from neo_opt.io.source import Source

BLANKS = " "
"""The separator that stands for any run of spaces and tabs."""


class Row(NamedTuple):
    line: int
    fields: list[str]


@dataclass(frozen=True)
class Dialect:
    """How fields are separated and quoted."""

    separator: str = BLANKS
    quote: str = '"'

    @classmethod
    def sniff(cls, text: str, *, ragged: bool = False) -> Dialect:
        """The first of tab, semicolon, comma and bar that most lines have, or else blanks.

        Where lines may be `ragged`, those with a single field have no vote.
        """
        if declared := re.match(r'"?sep=(.)"?\r?\n', text):
            return cls(declared[1])
        text = re.sub(r"(?m)^[ \t]*[#%].*|[ \t]# .*", "", text)
        is_single = '"' not in text and re.search(r"(?m)(^|[ \t,;])'[^'\n]+'([ \t,;\r]|$)", text)
        quote = "'" if is_single and not ragged else '"'
        bare = re.sub(rf"(?<![^\s,;|])({quote}[^{quote}]*{quote})+", "q", text)
        lines = [line.rstrip("\r") for line in bare.split("\n") if line.strip()]
        if ragged:
            lines = [line.strip() for line in lines if re.search(r"[\s;,|]", line.strip())]
        else:
            lines = lines[min(len(lines) // 2, 10) :]  # past any title
        for separator in "\t;,|":
            having = sum(separator in line for line in lines)
            if having > (len(lines) / 3 if ragged else len(lines) / 2):
                return cls(BLANKS if _blanks_separate(lines, separator) else separator, quote)
        return cls(BLANKS, quote)

    def rows(self, source: Source, text: str, first_line: int = 1) -> Iterator[Row]:
        """The lines that hold data, cut into fields without the blanks around them."""
        lines = enumerate(text.replace("\r\n", "\n").split("\n"), first_line)
        for number, line in lines:
            if line.lstrip().startswith(("#", "%")) or (number == 1 and "sep=" in line[:5]):
                continue
            if self.quote in line:
                following = (text for _, text in lines)
                fields = self._quoted(source, number, chain([line], following))
            else:
                line = re.sub(r"[ \t][#%] .*", "", line) if self._has_remark(line) else line
                fields = line.split(None if self.separator == BLANKS else self.separator)
            fields = [field.strip() for field in fields]
            if any(fields):
                yield Row(number, fields)

    def _has_remark(self, line: str) -> bool:
        if "# " not in line and "% " not in line:
            return False
        last = re.split(r"[ \t][#%] ", line)[0].rpartition(self.separator)[2].strip()
        return self.separator == BLANKS or is_number(last)

    def _quoted(self, source: Source, number: int, lines: Iterable[str]) -> list[str]:
        """One record, which takes further lines only while a quote is open."""

        def fed() -> Iterator[str]:
            for line in lines:
                yield (line.strip().replace("\t", " ") if self.separator == BLANKS else line) + "\n"
            raise source.error(f"a quote ({self.quote}) is never closed", number)

        try:
            return next(
                csv.reader(
                    fed(), delimiter=self.separator, quotechar=self.quote, skipinitialspace=True
                )
            )
        except csv.Error as error:
            raise source.error(f"a quote is never closed, or {error}", number) from None


def _blanks_separate(lines: list[str], separator: str) -> bool:
    """Whether blanks are the separator after all: beside decimal commas, or mixed with tabs."""
    if separator not in "\t,":
        return False
    words = [line.split() for line in lines]
    is_uneven = separator == "\t" and len({line.count("\t") for line in lines}) > 1
    if is_uneven and len(set(map(len, words))) == 1:
        return True
    all_numbers = all(is_number(word) and word[0] != "," != word[-1] for word in chain(*words))
    return all_numbers and any(" " in line.strip().replace(" \t", "\t") for line in lines)

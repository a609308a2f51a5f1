"""The time that a serial monitor writes before each line that it receives."""

import math
import re
from array import array

from tiprig.drivers.errors import InputError
from tiprig.drivers.formats.channels.naming import parse_columns
from tiprig.drivers.formats.logs.checksums import has_checksums
from tiprig.drivers.formats.logs.labels import has_labels
from tiprig.drivers.formats.options import ReadOptions
from tiprig.drivers.formats.table import cells

_STAMP = re.compile(
    r"\s*(?P<quote>\")?(?P<open>\[)?"
    r"(?:[A-Za-z]{3} [A-Za-z]{3} +\d+ |\d{1,4}[-/.]\d\d?[-/.]\d{1,4}[ T_]+|(?(open)\d+ ))?"
    r"(?P<h>\d\d?):(?P<m>\d\d):(?P<s>\d\d)(?:[.:,](?P<part>\d+))?+"
    r"(?: ?(?P<half>[APap])[Mm]\b|Z|[-+]\d\d:?\d\d)?+"
    r"(?(open)(?: \d{4})?\]:?[ \t]?"
    r"|(?:(?: *(?:-*>|→)|:(?= )) ?|(?(quote)(?!)|(?P<gap>[\t ,;]))))"
)
_PAIR = re.compile(r"\s*[-+]?\d+,\d+\s*")


class Stamps:
    def __init__(self) -> None:
        self.seconds = array("d")
        """Since midnight, for each line of the file. NaN where it has no stamp."""

    def take_off(self, number: int, line: str) -> str:
        stamp = _STAMP.match(line)
        self.seconds.append(_seconds(stamp) if stamp else math.nan)
        if stamp:
            return (stamp["quote"] or "") + line[stamp.end() :]
        return line.partition("\t")[2] if _heads_stamps(line) else line


def _seconds(stamp: re.Match[str]) -> float:
    hours = int(stamp["h"])
    if stamp["half"]:
        hours = hours % 12 + 12 * (stamp["half"] in "Pp")
    return 3600 * hours + 60 * int(stamp["m"]) + float(f"{stamp['s']}.{stamp['part'] or 0}")


def _heads_stamps(line: str) -> bool:
    """A header such as `time<tab>a,b,c`, whose first name is the stamp's."""
    return re.fullmatch(r"[^\W\d][^\t,;]*\t[^\t]*[,;][^\t]*", line) is not None


def has_stamps(head: list[str], source: str, options: ReadOptions) -> bool:
    """False for a table too, whose first column holds clock times."""
    lines = [line for line in head if line.strip() and not cells.is_comment(line)]
    if 2 * sum(bool(_STAMP.match(line)) for line in lines[-60:]) <= len(lines[-60:]):
        return False
    found = [_STAMP.match(line) for line in lines]
    stamps = [stamp for stamp in found if stamp]
    rests = [stamp.string[stamp.end() :] for stamp in stamps]
    gap, start = stamps[-1]["gap"], found.index(stamps[0])
    above = lines[start - 1] if start else ""
    headed = re.search(r"[^\W\d].*[\t,; ]", above) and not re.search(r"\d:\d\d", above)
    if not gap or has_checksums(rests[-60:]) or (has_labels(rests[-60:]) and not headed):
        return True
    if gap in ",;":
        return False
    if headed:  # a monitor would have stamped the header too
        return _heads_stamps(above)
    if any(re.match(r"\s*[^\W\d]", rest) and not _numbers(rest, r"[\s,;]") for rest in rests):
        return True
    if all(map(_PAIR.fullmatch, rests)):
        return _are_two_numbers(rests, source, options)
    others = ("[,;]", " +") if gap == "\t" else ("[,;]", "\t")
    unlike = sum(
        any(_numbers(rest.strip(), other, whole=True) > 1 for other in (*others, ";"))
        for rest in rests
        if gap != "\t" or "\t" not in rest.strip()
    )
    return 2 * unlike > len(rests)


def _numbers(text: str, separator: str, whole: bool = False) -> int:
    """How many cells are numbers. With `whole`, none unless all are."""
    found = [cells.is_value(cell) for cell in re.split(separator, text.rstrip(",;"))]
    return sum(found) if all(found) or not whole else 0


def _are_two_numbers(rests: list[str], source: str, options: ReadOptions) -> bool:
    """`1000,83968` after a stamp may be two integers, or one number with a decimal comma."""
    if options.decimal:
        return options.decimal == "."
    if any(re.search(r",0\d", rest) for rest in rests):
        return False
    if options.columns and len([n for n, _ in parse_columns(options.columns) if n != "..."]) > 2:
        return True
    raise InputError(
        f"{source}: '{rests[0].strip()}' after the time may be two columns, or one number with a "
        "decimal comma; give --decimal point for two columns, or --decimal comma for one."
    )

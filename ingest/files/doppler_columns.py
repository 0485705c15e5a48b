"""Tells from their names which columns of a radar's log are waveforms, and which of those is a phase."""

import math
import re

from ingest.files.layout import name_and_unit
from ingest.files.recording import ReadOptions
from ingest.files.table import Table

_RATE = re.compile(
    r".*(rate|bpm|rpm|permin|frequen|freq$).*|(rr|br|hr|rf|af|hf|pulse|puls|breaths|beats)(value|avg|mean)?\d*"
)
_RATE_UNIT = re.compile(r"b?r?pm|.*/ ?min.*|.*per min.*|min\^?-1|hz")
_NO_RATE = re.compile("calibrate|generate|separate|integrate|saturate|accurate")
_VERDICT = re.compile(r".*(presence|present|detected|occupancy|occupied|confidence).*")
_PHASE = re.compile(r".*(?<!in)(phase|unwrap).*|(phi|angle)(rad|deg)?")
_NO_PHASE = re.compile(r".*(index|bin$|inphase|quadrature).*")
_FILTERED = re.compile(r".*(breath|resp|heart|filter).*")
_WAVELENGTH_MM = 3.893  # of the TI demo that logs its phase in millimetres
_DEGREES = re.compile(r".*(deg|degrees?|°)")


def waveforms(table: Table, options: ReadOptions) -> list[int]:
    """The chosen columns, less a module's own results. Raises InputError if it was asked for those."""
    columns = table.chosen()
    results = [column for column in columns if _is_result(table.names[column])]
    if results and (results == columns or (options.columns and table.layout.header)):
        raise table.error(
            f"{table.names[results[0]]} is a rate or another result that the module worked out, not a waveform."
            " It cannot show a breath, and modules report rates in empty rooms. Record the phase, or I and Q"
        )
    return [column for column in columns if column not in results]


def phase(table: Table, columns: list[int], options: ReadOptions) -> int | None:
    """The one column that is a phase; the unfiltered one, if a module gives several."""
    names = {column: name_and_unit(table.names[column]) for column in columns}
    phases = [
        column
        for column, (name, unit) in names.items()
        if (_PHASE.fullmatch(name) or unit in ("rad", "radians")) and not _NO_PHASE.fullmatch(name)
    ]
    unfiltered = [column for column in phases if not _FILTERED.fullmatch(names[column][0])]
    if len(unfiltered) == 1:
        return unfiltered[0]
    if len(columns) == len(phases) == 1:
        options.note(
            f"{table.path}: {table.names[phases[0]]} was filtered by the module, which can make noise look like"
            " breathing. Record the total phase"
        )
        return phases[0]
    return None


def radians_in(table: Table, column: int, options: ReadOptions) -> float:
    """One unit of a phase column."""
    header = table.names[column]
    if any(part.endswith("mm") for part in name_and_unit(header)):
        options.note(
            f"{table.path}: {header} is read as millimetres at 77 GHz. If it holds radians, name it phase_rad"
        )
        return 4 * math.pi / _WAVELENGTH_MM
    return math.pi / 180 if any(map(_DEGREES.fullmatch, name_and_unit(header))) else 1.0


def _is_result(header: str) -> bool:
    name, unit = name_and_unit(header)
    name = _NO_RATE.sub("", name)
    return bool(_RATE.fullmatch(name) or _RATE_UNIT.fullmatch(unit) or _VERDICT.fullmatch(name))

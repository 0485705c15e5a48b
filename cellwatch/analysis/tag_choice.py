"""Which of a recording's tags is the band: the one that the user names, or else the one that breathes."""

from collections import Counter
from dataclasses import replace
from pathlib import Path

from cellwatch.analysis.offline import analyze
from ingest.files.recording import Block, ReadOptions
from ingest.files.rfid import read_all
from ingest.rfid.epc import plain_epc
from processors.rfid.default import DefaultRfid
from schemas.errors import InputError

_TRIED_S = 180  # of each tag
_MOST_TRIED = 24
_MOST_COUNTED = 10_000
_LEAST_READS = 50  # a stray tag is not worth a try


def choose_tags(path: Path, options: ReadOptions) -> list[str]:
    """The band's EPC, then those of the reference tags. `options.tag` may give several, and any part of each."""
    quiet, counts = replace(options, note=lambda _: None), Counter[str]()
    for reads in read_all(path, quiet):
        counts.update(reads.epcs.tolist())
        if len(counts) > _MOST_COUNTED:
            raise InputError(f"{path}: more than {_MOST_COUNTED:,} different tags. Is that column the EPC?")
    if options.tag:
        return [_named(path, part, counts) for part in options.tag.split(",")]
    tried = [epc for epc, count in counts.most_common(_MOST_TRIED) if count >= _LEAST_READS]
    if len(counts) < 2:
        band = next(iter(counts), "")
        if band:
            options.note(f"{path}: reading its only tag, {band}")
        return [band]
    scores = _breathing_scores(path, quiet, tried) if len(tried) > 1 else {}
    band = max(scores, key=scores.__getitem__) if any(scores.values()) else counts.most_common(1)[0][0]
    why = "which shows the clearest breathing" if scores.get(band) else "the one read most"
    options.note(f"{path}: of {len(counts)} tags, reading {band}, {why}; choose another with --tag")
    return [band]


def _named(path: Path, text: str, counts: Counter[str]) -> str:
    part = plain_epc(text).strip(".")
    found = [part] if part in counts else [epc for epc in counts if part and part in epc]
    if len(found) == 1:
        return found[0]
    if not any(counts):
        raise InputError(f"{path}: no column such as epc names the tags, so --tag cannot choose one")
    listing = ", ".join(
        f"{epc} ({counts[epc]} reads)" for epc in (found or [e for e, _ in counts.most_common()])[:12]
    )
    raise InputError(f"{path}: --tag {text!r} fits {len(found) or 'no'} tags. The file has {listing}")


def _breathing_scores(path: Path, options: ReadOptions, epcs: list[str]) -> dict[str, float]:
    """Seconds with a rate, each weighted by how clear its rhythm and its breaths are."""
    blocks: dict[str, list[Block]] = {epc: [] for epc in epcs}
    for reads in read_all(path, options):
        for epc, kept in blocks.items():
            own = reads.only(reads.epcs == epc)
            if len(own.times_s) and (not kept or own.times_s[0] - kept[0].times_s[0] < _TRIED_S):
                kept.append(own.block(epc))
    return {
        epc: sum(
            row.output.rates.breathing_quality * row.output.state.quality
            for row in analyze(kept, DefaultRfid)
            if row.output
        )
        for epc, kept in blocks.items()
    }

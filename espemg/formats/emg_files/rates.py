"""Settles a recording's rate among its header, its times, a sidecar and the user's flag."""

import json
import re
from pathlib import Path

from espemg.core.errors import EspemgError, list_briefly
from espemg.formats.emg_files.bandwidth import DOUBTFUL_SHARE, describe_share, share_too_high
from espemg.formats.emg_files.base import EmgFile, Fault, ReadOptions
from espemg.formats.emg_files.timing import Pace, compare_pace, rate_of, restarts
from espemg.formats.text import read_text

RATE_NAME = re.compile(r"(fs|sr|s?rate|sfreq|freq(uency)?|sampl(e|ing)[_ ]?(rate|freq(uency)?))([_ (]*hz\)?)?", re.I)

_MAX_SIDECAR_BYTES = 1 << 20


def settle_rate(path: Path, emg_file: EmgFile, options: ReadOptions) -> None:
    stated, given = emg_file.rate, options.rate
    timed = None if emg_file.times is None or stated or given else rate_of(emg_file.times, emg_file.time_unit)
    rate = given or stated or timed or sidecar_rate(path, strict=False) or options.default_rate
    if not rate or not 0 < rate < 1e7:
        named = re.search(r"(?<![\d.])\d{3,5}(?=[ _]?hz)", path.stem, re.IGNORECASE)
        raise EspemgError(
            f"{path}: the file does not state its sampling rate. Give the rate in Hz with --rate."
            + (f" Its name suggests {named[0]}." if named else "")
        )
    pace = _pace(emg_file, rate)
    if stated and given and abs(given / stated - 1) > 1e-3:
        if pace.true_rate or not _pace(emg_file, stated).true_rate:
            raise EspemgError(f"{path}: states {stated:g} Hz, but {given:g} Hz was given. Leave the rate out.")
        emg_file.notes.append(f"The header states {stated:g} Hz; {given:g} Hz is used, as given and as its times show.")
    elif stated:
        rate = stated
    if pace.true_rate:
        source = "the header states" if stated else "it is read at"
        problem = f"The timestamps give {pace.true_rate:.4g} Hz, but {source} {rate:g} Hz."
        if not pace.is_regular and pace.true_rate < rate:
            problem += " Samples may have been dropped."
        emg_file.faults.append(Fault(problem, f"If the timestamps are right, give --rate {pace.true_rate:.4g}."))
    if emg_file.times is not None and (samples := restarts(emg_file.times)):
        moments = list_briefly((f"{sample / rate:g} s" for sample in samples), 5)
        problem = f"Its clock starts again at {moments}, so it may be several recordings joined."
        emg_file.faults.append(
            Fault(problem, "See that no take spans a join. Give the start and end of each in a table.")
        )
    emg_file.rate, emg_file.dropped = rate, max(emg_file.dropped, pace.dropped)
    if given and not stated and emg_file.times is None and (share := share_too_high(emg_file.signal)) > DOUBTFUL_SHARE:
        emg_file.faults.append(Fault(describe_share(share, rate), "Check --rate: it is probably too high."))


def sidecar_rate(path: Path, strict: bool) -> float | None:
    """From a .json file of the same name, as BIDS has. Unless `strict`, one that is something else is passed over."""
    sidecar = path.with_suffix(".json")
    try:
        entries = json.loads(read_text(sidecar, _MAX_SIDECAR_BYTES)) if sidecar.is_file() else {}
        rates = {float(value) for key, value in entries.items() if RATE_NAME.fullmatch(key)}
    except (ValueError, TypeError, AttributeError, RecursionError, EspemgError):
        if strict:
            raise EspemgError(f"{sidecar}: not a valid BIDS sidecar. Correct its JSON, or remove it.") from None
        return None
    return rates.pop() if len(rates) == 1 else None


def _pace(emg_file: EmgFile, rate: float) -> Pace:
    return (
        Pace() if emg_file.times is None else compare_pace(emg_file.times, emg_file.time_unit, rate, emg_file.dropped)
    )

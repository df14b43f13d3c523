"""Usage: python tools/bench/peers.py DATA [--write] [CASE...]

Runs each hot path beside its peer on one thread, on the largest session in a recipe's data/ folder, and checks that
their outputs agree. The cases transcribe and stream need exp/joint and exp/joint_streaming beside that folder. --write
puts the table in docs/performance.md. It needs `tools/install.sh test`.
"""

import os
import re
import sys
import tempfile
from functools import partial
from pathlib import Path

from measure import Case, measure

for _name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "NUMBA_NUM_THREADS"):
    os.environ[_name] = "1"  # before the libraries load

PAGE = Path(__file__).parents[2] / "docs" / "performance.md"
HEADER = ["Work", "Peer", "Ours", "Ratio", "Target", "Peak MB, ours / peer", "Outputs"]


def compare(case: Case) -> tuple[list[str], bool]:
    """The table's row, against the fastest peer; and whether the outputs agree."""
    ours, *others = measure([case.ours, *case.peers.values()])
    peer, theirs = min(zip(case.peers, others, strict=True), key=lambda pair: pair[1].seconds)
    (closeness, agrees), speed = case.agree(ours.output, theirs.output), case.amount / ours.seconds
    pace = "; ".join(filter(None, [f"{float(f'{speed:.2g}'):,g} {case.unit}", case.note(speed)]))
    ratio, memory = f"{theirs.seconds / ours.seconds:.3g}", f"{ours.megabytes:.0f} / {theirs.megabytes:.0f}"
    if not agrees:
        closeness += " (too far)"
    return [case.work, peer, pace, ratio, f"{case.target:g}", memory, closeness], agrees


def main(words: list[str]) -> int:
    import model_cases
    import packed_cases
    import signal_cases

    from espemg.core.files import write_file
    from espemg.nn.runtime import has_bfloat16
    from espemg.reports.document import Table, markdown

    data, names = Path(words[0]), [word for word in words[1:] if word != "--write"]
    utterances = model_cases.largest_session(data)
    of_signals = [signal_cases.emg, signal_cases.analysis, signal_cases.synthesis, signal_cases.warping]
    of_models = [model_cases.mixtures, model_cases.alignment, model_cases.dnn]
    if has_bfloat16("cpu"):
        of_models.append(model_cases.joint)
    of_models.append(model_cases.joint_float32)
    with_peers = {make.__name__: partial(make, utterances) for make in of_signals}
    with_peers |= {make.__name__: partial(make, data, utterances) for make in of_models}
    of_packed_models = {
        "transcribe": partial(packed_cases.transcribe, data.parent / "exp/joint"),
        "stream": partial(packed_cases.stream, data.parent / "exp/joint_streaming"),
    }
    all_names = [*with_peers, *of_packed_models]
    if set(names).difference(all_names):
        sys.exit(f"The cases are: {', '.join(all_names)}")
    rows, all_agree = [], True
    for name in names or all_names:
        if name in with_peers:
            row, agrees = compare(with_peers[name]())
            all_agree &= agrees
        else:
            with tempfile.TemporaryDirectory() as scratch:
                row = of_packed_models[name](Path(scratch))
        rows.append(row)
        print(" | ".join(row), flush=True)
    if "--write" in words and all_agree and not names:
        table = markdown("", [Table(HEADER, rows, 3)]).split("\n\n")[1]
        write_file(
            PAGE, re.sub(r"(?s)(<!-- peers -->\n).*?(<!-- end -->)", lambda m: m[1] + table + m[2], PAGE.read_text())
        )
    return 0 if all_agree else 1


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]) if sys.argv[1:] else __doc__)

"""Usage: python tools/bench/peers.py DATA [--write] [CASE...]

Runs each hot path beside its peer on one thread, on the largest session in a recipe's data/ folder, and checks that
their outputs agree. --write puts the table in docs/performance.md. It needs `tools/install.sh test`.
"""

import os
import re
import sys
from functools import partial
from pathlib import Path

for _name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "NUMBA_NUM_THREADS"):
    os.environ[_name] = "1"  # before the libraries load

PAGE = Path(__file__).parents[2] / "docs" / "performance.md"
HEADER = ["Work", "Peer", "Ours", "Ratio", "Target", "Peak MB, ours / peer", "Outputs"]


def main(words: list[str]) -> int:
    import model_cases
    import signal_cases
    from measure import measure

    from espemg.core.files import write_file
    from espemg.reports.document import Table, markdown

    data, names = Path(words[0]), [word for word in words[1:] if word != "--write"]
    utterances = model_cases.largest_session(data)
    makers = {
        f.__name__: partial(f, utterances)
        for f in (signal_cases.emg, signal_cases.analysis, signal_cases.synthesis, signal_cases.warping)
    }
    makers |= {
        f.__name__: partial(f, data, utterances)
        for f in (model_cases.mixtures, model_cases.alignment, model_cases.dnn, model_cases.joint)
    }
    if set(names) - makers.keys():
        sys.exit(f"The cases are: {', '.join(makers)}")
    rows, all_agree = [], True
    for name in names or makers:
        case = makers[name]()
        ours, *others = measure([case.ours, *case.peers.values()])
        peer, theirs = min(zip(case.peers, others, strict=True), key=lambda pair: pair[1].seconds)
        (closeness, agrees), speed = case.agree(ours.output, theirs.output), case.amount / ours.seconds
        all_agree &= agrees
        pace = "; ".join(filter(None, [f"{float(f'{speed:.2g}'):,g} {case.unit}", case.note(speed)]))
        ratio, memory = f"{theirs.seconds / ours.seconds:.1f}", f"{ours.megabytes:.0f} / {theirs.megabytes:.0f}"
        rows.append([case.work, peer, pace, ratio, f"{case.target:g}", memory, closeness + " (too far)" * (not agrees)])
        print(" | ".join(rows[-1]), flush=True)
    if "--write" in words and all_agree and not names:
        table = markdown("", [Table(HEADER, rows, 3)]).split("\n\n")[1]
        write_file(
            PAGE, re.sub(r"(?s)(<!-- peers -->\n).*?(<!-- end -->)", lambda m: m[1] + table + m[2], PAGE.read_text())
        )
    return 0 if all_agree else 1


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]) if sys.argv[1:] else __doc__)

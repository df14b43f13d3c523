"""The results of several finished experiments on one page: a recipe's RESULTS.md."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from espemg.recipe.experiment import Experiment
from espemg.recipe.stages import STAGES, require_done
from espemg.recipe.steps.measuring import records
from espemg.recipe.steps.reporting import definitions, provenance, result_blocks
from espemg.scoring.document import Block, Heading, Table, Text, markdown
from espemg.scoring.results import read_results


def overview(folders: Sequence[Path]) -> str:
    blocks: list[Block] = [
        Text("Made by espemg results. Each experiment's own report holds its figures and every row.")
    ]
    terms: dict[str, str] = {}
    corpora: dict[str, None] = {}
    for folder in folders:
        exp = Experiment.open(folder)
        require_done(exp, len(STAGES))
        rows, tag = read_results(exp.folder / "results.json"), exp.options.tag
        corpora[exp.corpus.name + " (simulated)" * exp.corpus.simulated] = None
        shared, sets = definitions(exp, rows)
        terms |= shared
        own = [*result_blocks(exp, records(exp), rows), Heading("Run"), *provenance(exp)]
        own += [Table(["Set", "Meaning"], list(sets.items()), 2)] if sets else []
        blocks += [
            replace(block, text=f"{tag}: {block.text.lower()}") if isinstance(block, Heading) else block
            for block in own
            if not (isinstance(block, Table) and block.folded)
        ]
    blocks += [Heading("Definitions"), Table(["Term", "Meaning"], list(terms.items()), 2)]
    return markdown(f"Results on {', '.join(corpora)}", blocks)

from dataclasses import replace

import pytest

from espemg.align import flat_start, sphinx
from espemg.align.base import AlignJob, AlignSettings
from espemg.align.checks import boundary_agreement, find_faults
from espemg.core.errors import EspemgError
from espemg.data.datadir import read_data_dir
from espemg.formats.labels import read_alignments
from espemg.formats.lexicon import read_lexicon


@pytest.fixture
def job(corpus, tmp_path):
    spoken = [u for u in read_data_dir(corpus / "train") if u.audio]
    return AlignJob(spoken[:6], spoken, read_lexicon(corpus / "lang" / "lexicon.txt"), AlignSettings(), tmp_path)


@pytest.fixture
def truth(corpus):
    return read_alignments(corpus / "labels")


@pytest.mark.parametrize("aligner", [flat_start, sphinx])
def test_embedded_aligners_find_the_true_word_boundaries(job, truth, aligner):
    alignments = aligner.align(job)
    close, total = boundary_agreement((alignments[u.id], truth[u.id]) for u in job.wanted)
    assert total == 60
    assert close >= 0.7 * total
    assert find_faults(job.wanted, alignments, job.lexicon) == {}


def test_pocketsphinx_refuses_other_phone_sets(job):
    with pytest.raises(EspemgError, match=r"Set 'align\.method' to hmm"):
        sphinx.align(replace(job, lexicon={word: [("ni3",)] for word in job.lexicon}))


def test_faults_are_found(job, truth):
    def scrambled(alignment):
        labels = [span.label for span in reversed(alignment.phones)]
        return replace(
            alignment, phones=tuple(s._replace(label=n) for s, n in zip(alignment.phones, labels, strict=True))
        )

    a, b, c, d = (u.id for u in job.pool[:4])
    late = replace(truth[d], phones=(*truth[d].phones[:-1], truth[d].phones[-1]._replace(end=9999)))
    given = truth | {a: scrambled(truth[a]), b: truth[c], c: None, d: late}
    faults = {key: fault.split(":")[0] for key, fault in find_faults(job.pool, given, job.lexicon).items()}
    assert faults == {a: "wrong phones", b: "wrong words", c: "missing", d: "bad times"}
    mostly = {u.id: scrambled(truth[u.id]) for u in job.wanted} | {a: truth[a]}
    assert find_faults(job.wanted, mostly, job.lexicon)[a].startswith("scrambled")

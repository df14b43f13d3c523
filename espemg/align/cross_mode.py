"""Cross-mode labelling: a recogniser trained on a session's aligned EMG aligns the EMG that has no audio.

Where nothing is aligned, the EMG aligns itself from a flat start.
"""

from collections.abc import Mapping, Sequence

from espemg.align.emg_flat_start import align_emg
from espemg.asr.hmm import Take
from espemg.asr.mixtures import MixtureSettings
from espemg.asr.recogniser import train_recogniser
from espemg.asr.settings import RecogniserSettings
from espemg.asr.topology import frame_states
from espemg.core import progress
from espemg.data.datadir import Utterance, group_by
from espemg.features.emg import EmgSettings
from espemg.features.front_end import FrontEnd
from espemg.features.transforms import Normaliser
from espemg.formats.labels import Alignment
from espemg.formats.lexicon import Lexicon, phones_of

# Few, broad models carry over to another mode best.
_LABELLER = RecogniserSettings(lda_ridge=0.3, streams=(), iterations=0, mixtures=MixtureSettings(max_gaussians=1))


def label_across_modes(
    wanted: Sequence[Utterance],
    session: Sequence[Utterance],
    known: Mapping[str, Alignment],
    lexicon: Lexicon,
    settings: EmgSettings,
) -> dict[str, Alignment]:
    aligned = [u for u in session if u.id in known]
    if not wanted:
        return {}
    front_end = FrontEnd.fit(settings, {u.id: u for u in session})
    frames = {u.id: front_end(u.load_emg(), u.mode, u.id) for u in (*aligned, *wanted)}
    phones = phones_of(lexicon)
    if not aligned:
        made = align_emg([frames[u.id] for u in wanted], [u.words for u in wanted], lexicon, phones)
        return {u.id: alignment for u, alignment in zip(wanted, made, strict=True) if alignment}
    if len(sessions := group_by((*aligned, *wanted), lambda u: u.session)) > 1:  # their electrodes sat differently
        for in_session in sessions.values():
            normalise = Normaliser.fit(frames[u.id] for u in in_session)
            frames |= {u.id: normalise(frames[u.id]) for u in in_session}
    takes = [Take(frames[u.id], u.words, frame_states(known[u.id], len(frames[u.id]), phones)) for u in aligned]
    projection, model = train_recogniser(takes, lexicon, {}, _LABELLER)
    alignments = {u.id: model.align(projection(frames[u.id]), u.words, lexicon) for u in progress.tracked(wanted)}
    return {key: alignment for key, alignment in alignments.items() if alignment}

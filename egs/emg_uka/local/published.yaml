# Figures from the papers: set, metric, mode, session. A configuration names its entry in `published`.
dnn:
  source: >-
    Diener, Janke and Schultz (2015) give 5.79 dB for this network as the mean of six sessions, of which 002-101
    (their Spk1-Single) is one; their text has no figure for that session alone.
  figures: {}
dnn_lda:
  source: >-
    Diener, Janke and Schultz (2015) give 5.91 dB for this network as the mean of six sessions, of which 002-101
    (their Spk1-Single) is one; their text has no figure for that session alone.
  figures: {}
gmm:
  source: >-
    Zahner, Janke, Wand and Schultz (2014) for 002-101, their Spk1-Single. Diener, Janke and Schultz (2015) give
    5.94 dB as the mean of six sessions.
  figures:
    test_paper: {mcd: {audible: {002-101: 5.92}}}
bdpf:
  source: >-
    The BDPF recogniser in table 3 of the EMG-UKA Trial Corpus manual (Wand, Janke and Schultz). Its language
    model, a Broadcast News trigram of perplexity 24.24, is not distributed and differs from ours, so the
    comparison is approximate.
  figures:
    test_paper:
      wer:
        audible: {002-001: 21.2, 002-003: 12.1, 002-101: 11.6, 004-001: 34.3, 006-001: 11.1, 008-001: 14.1,
          008-002: 27.3, 008-003: 30.3, 008-004: 26.3, 008-005: 17.2, 008-006: 19.2, 008-007: 17.2, 008-008: 22.2}
        whispered: {002-001: 6.1, 002-003: 17.2, 004-001: 27.3, 006-001: 16.2, 008-002: 39.4, 008-003: 18.2}
        silent: {002-001: 27.3, 002-003: 11.1, 004-001: 68.7, 006-001: 61.6, 008-002: 43.4, 008-003: 40.4}
joint:
  source: >-
    The manual of the EMG-UKA Trial Corpus has figures for another system, the BDPF recogniser: on the nine sessions
    here, mean WERs of 22.4, 22.8 and 45.0 for audible, whispered and silent EMG, with another language model.
  figures: {}
unit_selection:
  source: Zahner, Janke, Wand and Schultz (2014), section 4.5 and table 2, for 002-101, their Spk1-Single.
  figures:
    test_paper: {mcd: {audible: {002-101: 5.75}}}
    test_oracle:
      mcd: {audible: {002-101: 4.08}}
      voiced_accuracy: {audible: {002-101: 91.25}}
      unvoiced_accuracy: {audible: {002-101: 85.71}}
speech_to_emg_paper:
  source: Botelho et al. (2020), section 4.1, for speaker 2, of whom they had 32 sessions.
  figures:
    test: {ccc: {audible: {002-101: 0.54}}, ccc_without_zcr: {audible: {002-101: 0.64}}}
    test_unseen_session: {ccc: {audible: {all: 0.50}}, ccc_without_zcr: {audible: {all: 0.59}}}
speech_to_emg:
  source: >-
    Botelho et al. (2020), sections 4.1 and 4.3. They had the full corpus: 19 sessions of speaker 8, eight speakers,
    and all 63 sessions in one model for step two, whose CCC was 0.663 (0.602 without ZCR).
    They do not say whether their CCC is taken over each utterance.
  figures:
    test_paper:
      ccc: {audible: {002-101: 0.54}}
      ccc_without_zcr: {audible: {002-101: 0.64}}
    test_unseen_session: {ccc: {audible: {all: 0.57}}, ccc_without_zcr: {audible: {all: 0.66}}}
    test_unseen_speaker: {ccc: {audible: {all: 0.46}}, ccc_without_zcr: {audible: {all: 0.55}}}

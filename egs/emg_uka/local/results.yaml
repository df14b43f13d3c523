# The layout of RESULTS.md, for tools/results_page.py. `of` is an experiment's tag, or 'tag:set'.
title: Results on EMG-UKA
introduction:
  - >-
    On nine sessions of the trial corpus. Brackets hold 95% bootstrap intervals over sentences. The official test has ten
    sentences of 83 words (perplexity 17.6), so they are wide. A mean WER counts each session equally, and a judged WER
    is an acoustic recogniser's on the speech. A finding, in bold, gives a difference, and its p by a two-sided permutation
    test over sentences, with no correction for their number.
  - >-
    results.csv has every row, by session, with the floors and the sweeps; tests.csv has the tests between all pairs of
    experiments that were tabulated together, and runs.csv the commits whose library made them. A published figure gets a verdict only on the row that follows its paper.
sections:
  The joint model:
    text: >-
      Our own, with its BDPF partner unless a row says otherwise. In a stream the partner joins when a sentence has ended;
      the first pass gives the partial text.
    modes: [audible, whispered, silent]
    figures:
      - {what: "Mean WER (%)", of: joint, metric: mean_wer}
      - {what: "The same, the network alone", of: "joint:test_alone", metric: mean_wer}
      - {what: "Streaming, finished sentences", of: joint_streaming, metric: mean_wer}
      - {what: "Its first pass, the causal network alone", of: "joint_streaming:test_alone", metric: mean_wer}
      - {what: "MCD (dB) of direct speech, 002-101", of: joint, metric: mcd, session: 002-101}
      - {what: "Judged WER (%) of direct speech", of: joint, metric: judged_wer}
      - {what: "Of guided speech", of: "joint:test_guided", metric: judged_wer}
      - {what: "Of guided speech from the true words (oracle)", of: "joint:test_reference_text", system: reference_text, metric: judged_wer}
      - {what: "Of natural speech (ceiling)", of: joint, system: natural_speech, metric: judged_wer}
  Open vocabulary and phrase lists:
    text: >-
      The joint model on 102 held-out sentences, with 30 whispered and 30 silent takes. The wider searches for long lists
      have their settings from development data, but errors on this test prompted them, so those rows may be optimistic.
      Each size of list draws its own other phrases.
    modes: [audible, whispered, silent]
    figures:
      - {what: "WER (%), 20,000 words (perplexity 155)", of: joint_open, metric: wer}
      - {what: "Phone error rate (%)", of: joint_open, metric: per}
      - {what: "Right (%) among 1,000 sentences", of: "joint_open:test_among_1000", metric: phrase_accuracy}
      - {what: "Among 10,000", of: "joint_open:test_among_10000", metric: phrase_accuracy}
      - {what: "Among 1,000 phrases of three words", of: "joint_open:test_first_3_among_1000", metric: phrase_accuracy}
      - {what: "Among 20 sentences, by length alone (floor)", of: "joint_open:test_among_20", system: length_alone, metric: phrase_accuracy}
      - {what: "Unlisted declined (%) while 95% of listed are accepted, list of 20", of: "joint_open:test_among_20", metric: declined_at_95}
      - {what: "List of 1,000", of: "joint_open:test_among_1000", metric: declined_at_95}
  What each part adds:
    text: >-
      Open vocabulary on the 127 development takes, which chose these settings; 18 are silent. Every network is trained at
      full length. Close calls pool two seeds. The sequence loss and the neighbouring phones are measured with fresh
      alignments of silent EMG, which the default goes without.
    modes: [all, silent]
    figures:
      - {what: "WER (%), the default", of: joint_ablation, metric: wer}
      - {what: "From a second seed", of: "joint_ablation:test_again", metric: wer}
      - {what: "The settings of espemg 0.1.0", of: "joint_ablation:test_plain", metric: wer}
      - {what: "A causal network alone, distilled from the default", of: joint_distillation, metric: wer}
    findings:
      - {claim: "The sequence loss helps", baseline: "joint_ablation:test_plain", better: "joint_ablation:test_realigned", metric: wer}
      - {claim: "Learned filters help", baseline: "joint_ablation:test_fixed_filters", better: "joint_ablation:test_alone", metric: wer}
      - {claim: "Augmentation helps", baseline: "joint_ablation:test_no_augmentation", better: "joint_ablation:test_alone", metric: wer}
      - claim: The partner helps (two seeds)
        baseline: &alone ["joint_ablation:test_alone", "joint_ablation:test_alone_again"]
        better: [joint_ablation, "joint_ablation:test_again"]
        metric: wer
      - claim: Fresh alignments help (two seeds)
        baseline: *alone
        better: &realigned ["joint_ablation:test_realigned", "joint_ablation:test_realigned_again"]
        metric: wer
      - claim: Neighbouring phones help (two seeds)
        baseline: ["joint_ablation:test_no_context", "joint_ablation:test_no_context_again"]
        better: *realigned
        metric: wer
      - {claim: "A stream's second pass helps", baseline: "joint_ablation:test_streaming", better: "joint_ablation:test_two_passes", metric: wer}
      - {claim: "Distillation helps the causal network", baseline: "joint_ablation:test_streaming", better: joint_distillation, metric: wer}
  A new speaker with no voice:
    text: >-
      Silent EMG, with ten test takes in each of four sessions. The network alone is trained without the speaker, or
      without the session (008-003 together with speaker 4, and the other two together), and enrols on silent takes. Adaptation has its settings from training takes, but an earlier
      score on this test prompted its session models. enrolment.png plots each session against the number of takes.
    modes: [silent]
    plots: {joint_unseen: enrolment.png}
    figures:
      - {what: "Right (%) among 1,000, speaker 2 left out, 10 takes", of: "joint_unseen:test_takes_10_-002-_among_1000", metric: phrase_accuracy}
      - {what: "40 takes", of: "joint_unseen:test_takes_40_-002-_among_1000", metric: phrase_accuracy}
      - {what: "Speaker 4 left out, 10 takes", of: "joint_unseen:test_takes_10_-008-003-004-_among_1000", metric: phrase_accuracy, session: 004-001}
      - {what: "40 takes", of: "joint_unseen:test_takes_40_-008-003-004-_among_1000", metric: phrase_accuracy, session: 004-001}
      - {what: "Speaker 8 left out, 10 takes", of: "joint_unseen:test_takes_10_-008-_among_1000", metric: phrase_accuracy}
      - {what: "40 takes", of: "joint_unseen:test_takes_40_-008-_among_1000", metric: phrase_accuracy}
      - {what: "WER (%) of 008-003, left out, 10 takes", of: joint_unseen, metric: wer, session: 008-003}
      - {what: "The same, trained on it", of: "joint:test_alone", metric: wer, session: 008-003}
      - {what: "Of 008-002, left out", of: "joint_unseen:test_takes_10_-002-001-008-002-", metric: wer, session: 008-002}
      - {what: "Trained on it", of: "joint:test_alone", metric: wer, session: 008-002}
      - {what: "Of 002-001, left out", of: "joint_unseen:test_takes_10_-002-001-008-002-", metric: wer, session: 002-001}
      - {what: "Trained on it", of: "joint:test_alone", metric: wer, session: 002-001}
      - {what: "Right (%) among 100, BDPF on 40 silent takes and nothing else", of: "no_audio:test_among_100", metric: phrase_accuracy}
      - {what: "Among 1,000", of: "no_audio:test_among_1000", metric: phrase_accuracy}
  Vocoders:
    text: >-
      Copy synthesis of the test utterances of 002-101. Parallel WaveGAN is the preset quick, trained on that session,
      and its source is what it refines. DNSMOS is a model's estimate of naturalness, from 1 to 5.
    figures:
      - {what: "DNSMOS, natural speech", of: vocoders, system: natural_speech, metric: dnsmos}
      - {what: "Parallel WaveGAN", of: vocoders, system: copy_synthesis, metric: dnsmos}
      - {what: "Its source alone", of: "vocoders:test_source", system: copy_synthesis, metric: dnsmos}
      - {what: "Griffin-Lim", of: "vocoders:test_griffin_lim", system: copy_synthesis, metric: dnsmos}
      - {what: "WORLD", of: "vocoders:test_world", system: copy_synthesis, metric: dnsmos}
      - {what: "Judged WER (%), natural speech", of: vocoders, system: natural_speech, metric: judged_wer}
      - {what: "Parallel WaveGAN", of: vocoders, system: copy_synthesis, metric: judged_wer}
      - {what: "Its source alone", of: "vocoders:test_source", system: copy_synthesis, metric: judged_wer}
      - {what: "Griffin-Lim", of: "vocoders:test_griffin_lim", system: copy_synthesis, metric: judged_wer}
      - {what: "WORLD", of: "vocoders:test_world", system: copy_synthesis, metric: judged_wer}
  HiFi-GAN:
    text: For silent EMG. HiFi-GAN is the authors' V2 generator, tuned to the corpus. DNSMOS is a model's estimate, from 1 to 5.
    modes: [silent]
    figures:
      - {what: "Judged WER (%) of copy synthesis, HiFi-GAN", of: joint_vocoders, system: copy_synthesis, metric: judged_wer}
      - {what: "Griffin-Lim", of: "joint_vocoders:test_griffin_lim", system: copy_synthesis, metric: judged_wer}
      - {what: "WORLD", of: "joint_vocoders:test_world", system: copy_synthesis, metric: judged_wer}
      - {what: "DNSMOS of copy synthesis, HiFi-GAN", of: joint_vocoders, system: copy_synthesis, metric: dnsmos}
      - {what: "HiFi-GAN before tuning", of: "joint_vocoders:test_unadapted", system: copy_synthesis, metric: dnsmos}
      - {what: "WORLD", of: "joint_vocoders:test_world", system: copy_synthesis, metric: dnsmos}
  BDPF (Wand, Janke and Schultz, 2014):
    text: >-
      The published figures are the corpus manual's for these sessions, under a language model that is not distributed.
      The findings use our front end.
    modes: [audible, whispered, silent]
    figures:
      - {what: "Mean WER (%), the paper's system", of: "bdpf:test_paper", metric: mean_wer}
      - {what: "Our default", of: bdpf, metric: mean_wer}
      - {what: "Our front end, a session of speaker 8 left out", of: "bdpf:test_unseen_session", metric: mean_wer, elsewhere: "17.9, by the paper's system on more sessions"}
    findings:
      - {claim: "Bundling beats phone models", baseline: "bdpf:test_phones", better: bdpf, metric: wer, modes: [audible]}
      - {claim: "Cross-mode labelling beats cross-mode testing", baseline: "bdpf:test_audible", better: "bdpf:test_silent", metric: wer, modes: [silent]}
      - {claim: "Multi-mode beats silent-only training", baseline: "bdpf:test_silent", better: "bdpf:test_multi", metric: wer, modes: [silent]}
      - {claim: "Spectral mapping helps audible models", baseline: "bdpf:test_audible", better: "bdpf:test_audible_mapped", metric: wer, modes: [silent]}
  DNN (Diener, Janke and Schultz, 2015):
    text: Audible EMG of 002-101, with the paper's networks and our training.
    figures:
      - {what: "MCD (dB), DNN", of: dnn, metric: mcd, elsewhere: "5.79 over six sessions"}
      - {what: "DNN on LDA", of: dnn_lda, metric: mcd, elsewhere: "5.91 over six sessions"}
      - {what: "GMM", of: gmm, metric: mcd}
      - {what: "The mean frame (floor)", of: dnn, system: mean_predictor, metric: mcd}
      - {what: "Voicing (%), DNN", of: dnn, metric: vuv_accuracy}
    findings:
      - {claim: "The DNN beats the GMM", baseline: gmm, better: dnn, metric: mcd}
  Unit selection (Zahner et al., 2014):
    text: Audible EMG of 002-101, with the paper's 27 ms cepstra, whose MCDs are lower than those of the 32 ms ones above.
    figures:
      - {what: "MCD (dB), the paper's system", of: "unit_selection:test_paper", metric: mcd}
      - {what: "Our best path", of: "unit_selection:test_best_path", metric: mcd}
      - {what: "Our default, 20 units blended", of: unit_selection, metric: mcd}
      - {what: "Audio to audio (oracle)", of: "unit_selection:test_oracle", system: audio_oracle, metric: mcd}
      - {what: "The mean frame (floor)", of: unit_selection, system: mean_predictor, metric: mcd}
    findings:
      - {claim: "A short shift beats a long one (development data)", baseline: "unit_selection:test_long_shift_11", better: "unit_selection:test_units_1_11", metric: mcd}
  SSRNet (Li et al., 2022):
    text: Small models on silent EMG. The paper's corpus is not public, so only its finding can be tested.
    modes: [silent]
    figures:
      - {what: "MCD (dB) after DTW, SSRNet", of: ssrnet, metric: mcd}
      - {what: "Its baseline", of: blstm, metric: mcd}
      - {what: "The mean frame (floor)", of: ssrnet, system: mean_predictor, metric: mcd}
      - {what: "Judged WER (%), SSRNet", of: ssrnet, metric: judged_wer}
      - {what: "Its baseline", of: blstm, metric: judged_wer}
      - {what: "Error in length (%), SSRNet", of: ssrnet, metric: length_error}
      - {what: "Its baseline", of: blstm, metric: length_error}
    findings:
      - {claim: "SSRNet beats its baseline", baseline: blstm, better: ssrnet, metric: mcd}
      - {claim: "SSRNet beats its baseline", baseline: blstm, better: ssrnet, metric: judged_wer}
      - {claim: "SSRNet beats its baseline", baseline: blstm, better: ssrnet, metric: length_error}
  Speech to EMG (Botelho et al., 2020):
    text: >-
      Audible speech of 002-101, unless a row says otherwise. Step one's figures are of each row's own features, and
      smoother features are easier to predict.
    figures:
      - {what: "Step one, CCC, the paper's system", of: "speech_to_emg:test_paper", metric: ccc, session: 002-101}
      - {what: "Our default: rectangular frames", of: speech_to_emg, metric: ccc, session: 002-101}
      - {what: "The nine-point split", of: "speech_to_emg:test_nine_point", metric: ccc, session: 002-101}
      - {what: "The same without ZCR", of: "speech_to_emg:test_nine_point", metric: ccc_without_zcr, session: 002-101}
      - {what: "The paper's system, sessions of speaker 8 left out", of: "speech_to_emg:test_unseen_session", metric: ccc}
      - {what: "The paper's system, speakers left out", of: "speech_to_emg:test_unseen_speaker", metric: ccc}
      - {what: "Step two, CCC, the paper's features", of: "speech_to_emg:test_paper", metric: signal_ccc, session: 002-101, elsewhere: "0.663 over 63 sessions"}
      - {what: "Our default, trained on all sessions", of: speech_to_emg, metric: signal_ccc, session: 002-101}
      - {what: "The nine-point split", of: "speech_to_emg:test_nine_point", metric: signal_ccc, session: 002-101}
    findings:
      - {claim: "ZCR helps step two", baseline: "speech_to_emg:test_no_zcr", better: "speech_to_emg:test_paper", metric: signal_ccc}

# The layout of RESULTS.md, for tools/results_page.py. `of` is an experiment's tag, or 'tag:set'.
title: Results on EMG-UKA
introduction:
  - >-
    On nine of the trial corpus's 13 sessions. With all 13, add --sessions "002-001 002-101 004-001 008-001 008-002 008-003
    008-004 008-005 008-006" to each command that names none. Four of them have whispered and silent takes: 002-001, 004-001,
    008-002 and 008-003.
  - >-
    Brackets hold 95% bootstrap intervals over sentences, or the exact interval for a share of 0 or 100%. The official test
    has ten sentences of 83 words (perplexity 17.6), so its intervals are wide. A mean WER counts each session equally, and a
    judged WER is an acoustic recogniser's on the speech. A finding, in bold, gives a difference, and its p by a two-sided
    permutation test over sentences, with no correction for their number. A published figure gets a verdict only on the row
    that follows its paper.
  - >-
    results.csv has every row, by session, with the floors and the sweeps. findings.csv has the findings, tests.csv the tests
    between all pairs of experiments that were tabulated together, and runs.csv the commits whose library made them.
sections:
  The joint model:
    text: >-
      Our own, with its two partners unless a row says otherwise: a second network and BDPF. Development data chooses the
      partners' weight, the language model's weight and the word penalty. The design of a network with BDPF as its partner
      was first tried on this test, so the next section is the cleaner evidence. The causal model has only BDPF as a partner.
      A stream gets each session's takes as one signal and finds their ends itself; the partner joins when a sentence has
      ended. Only a sample of the direct speech is judged.
    modes: [audible, whispered, silent]
    figures:
      - {what: "Mean WER (%)", of: joint, metric: mean_wer}
      - {what: "The same, the first network alone", of: "joint:test_alone", metric: mean_wer}
      - {what: "The causal model, on whole takes", of: joint_streaming, metric: mean_wer}
      - {what: "The same in a stream", of: "joint_streaming:test_streamed", metric: mean_wer}
      - {what: "The stream's first pass, the causal network alone", of: "joint_streaming:test_alone_streamed", metric: mean_wer}
      - {what: "WER (%) over all takes, of the text that guides the speech", of: joint, metric: wer}
      - {what: "Judged WER (%) of that speech, in a Piper voice", of: "joint_piper:test_guided", metric: judged_wer}
      - {what: "In the session's own voice", of: "joint:test_guided", metric: judged_wer}
      - {what: "In that voice, from the true words (oracle)", of: "joint:test_reference_text", system: reference_text, metric: judged_wer}
      - {what: "Of direct speech", of: joint, metric: judged_wer}
      - {what: "Of natural speech (ceiling)", of: joint, system: natural_speech, metric: judged_wer}
      - {what: "DNSMOS (1 to 5) of guided speech, in a Piper voice", of: "joint_piper:test_guided", metric: dnsmos}
      - {what: "In the session's own voice", of: "joint:test_guided", metric: dnsmos}
      - {what: "MCD (dB) of direct speech", of: joint, metric: mcd}
      - {what: "Of the mean frame (floor)", of: joint, system: mean_predictor, metric: mcd}
  Open vocabulary:
    text: >-
      The joint model on a fifth of the corpus's sentences, which it was not trained on. Once the development data has chosen
      the decoder's weights, the model is trained again with that data included. Most of them were only spoken
      aloud, so the whispered and silent figures rest on few. The rescorer's training text is from the web, and we cannot
      rule out that it holds some of these news sentences. The override serves the next section, and can be left out.
    modes: [audible, whispered, silent]
    figures:
      - {what: "WER (%), 20,000 words (perplexity 155)", of: joint_open, metric: wer}
      - {what: "Without the second network", of: "joint_open:test_one_network", metric: wer}
      - {what: "With both networks, and SmolLM2-135M as a rescorer", of: "joint_open:test_rescored", metric: wer}
      - {what: "Phone error rate (%)", of: joint_open, metric: per}
    findings:
      - {claim: "The second network helps", baseline: "joint_open:test_one_network", better: joint_open, metric: wer}
      - {claim: "The rescorer helps", baseline: joint_open, better: "joint_open:test_rescored", metric: wer}
  Phrase lists:
    text: >-
      The same model with both partners, on silent EMG, in percent of the takes, at the shipped threshold. Unrelated phrases are drawn from general
      English, or are messages that crowd workers wrote for a communication aid (Vertanen and Kristensson, 2011). Like rivals
      differ from the phrase in one word, three in each place. Short phrases are the first words of a take, cut out where the
      model aligns its transcript. The messages are the file
      sent_train_aac.txt of their public corpus. The last column is of the same list without the phrase that was said. The searches for long
      lists were widened after errors on this test, so the rows of 1,000 and more may be optimistic. The confidence was
      calibrated on development data, but errors on this test prompted us to calibrate it again.
    modes: [silent]
    columns: &outcomes
      The best is right: {metric: phrase_accuracy}
      Spoken and right: {metric: listed_accepted}
      Declined: {metric: listed_declined}
      Spoken though wrong: {metric: wrong_spoken}
      Unlisted, yet spoken: {metric: unlisted_spoken}
    figures: &lists
      - {what: "A sentence among 20 unrelated ones", of: "joint_open:test_among_20"}
      - {what: "The same by length alone (floor)", of: "joint_open:test_among_20", system: length_alone}
      - {what: "Among 1,000", of: "joint_open:test_among_1000"}
      - {what: "Among 10,000", of: "joint_open:test_among_10000"}
      - {what: "Among 1,000 messages", of: "joint_open:test_messages_among_1000"}
      - {what: "Among like rivals", of: "joint_open:test_among_like"}
      - {what: "Three words among 100 unrelated phrases", of: "joint_open:test_first_3_among_100"}
      - {what: "Among 1,000", of: "joint_open:test_first_3_among_1000"}
      - {what: "Among the beginnings of 100 messages", of: "joint_open:test_messages_first_3_among_100"}
      - {what: "Among like rivals", of: "joint_open:test_first_3_among_like"}
      - {what: "Two words among 100 unrelated phrases", of: "joint_open:test_first_2_among_100"}
      - {what: "Among the beginnings of 100 messages", of: "joint_open:test_messages_first_2_among_100"}
      - {what: "Among like rivals", of: "joint_open:test_first_2_among_like"}
      - {what: "One word among 100", of: "joint_open:test_first_1_among_100"}
      - {what: "Among the first words of 100 messages", of: "joint_open:test_messages_first_1_among_100"}
      - {what: "Among three of like length", of: "joint_open:test_first_1_among_like"}
  Phrase lists, spoken aloud:
    text: The same trials on audible EMG, of which there is more.
    modes: [audible]
    columns: *outcomes
    figures: *lists
  What each part adds:
    text: >-
      The first network, with open vocabulary and a narrower search, on the 127 development takes of 51 sentences, which chose
      these settings; the 18 silent ones are of only 8 sentences. The partner here is BDPF.
      Every network is trained at full length, and keeps its last epoch. The partner's weight is fixed at 0.55. Close calls
      pool two seeds. The neighbouring phones are measured with fresh alignments of silent EMG, which the default goes without.
    modes: [all, silent]
    figures:
      - {what: "WER (%), with the partner", of: joint_ablation, metric: wer}
      - {what: "From a second seed", of: "joint_ablation:test_again", metric: wer}
      - {what: "The network alone", of: joint_sequence_loss, metric: wer}
      - {what: "The same without the sequence loss", of: "joint_sequence_loss:test_without", metric: wer}
    findings:
      - {claim: "The sequence loss helps", baseline: "joint_sequence_loss:test_without", better: joint_sequence_loss, metric: wer}
      - {claim: "Augmentation helps", baseline: "joint_ablation:test_no_augmentation", better: "joint_ablation:test_alone", metric: wer}
      - claim: The partner helps (two seeds)
        baseline: &alone ["joint_ablation:test_alone", "joint_ablation:test_alone_again"]
        better: &with_partner [joint_ablation, "joint_ablation:test_again"]
        metric: wer
      - claim: Learned filters help (two seeds)
        baseline: ["joint_ablation:test_fixed_filters", "joint_ablation:test_fixed_filters_again"]
        better: *alone
        metric: wer
      - claim: Learned filters help beside the partner (two seeds)
        baseline: ["joint_ablation:test_fixed_filters_partner", "joint_ablation:test_fixed_filters_partner_again"]
        better: *with_partner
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
  A new speaker with no voice:
    text: >-
      Silent EMG. Both networks, without the BDPF partner, are trained without the speaker, or only without the session, and
      enrol on silent takes. Speaker 4 is left out together with 008-003, and 002-001 together with 008-002. The enrolment
      sentences were also among the other speakers' training sentences, which a real user's would not be. Adaptation has its
      settings from training takes, but an earlier score on this test prompted its session models. The last column uses no
      one else's EMG. Each figure is of one seed and ten takes, so its interval is wide.
    modes: [silent]
    columns:
      After 10 takes: {takes: 10}
      After 40 takes: {takes: 40}
      BDPF on those 40 alone: {of: "no_audio:test{lists}"}
    figures:
      - &speaker2 {what: "WER (%), speaker 2 left out", of: "joint_unseen:test_takes_{takes}_-002-{lists}", session: 002-001, lists: "", metric: wer}
      - &speaker4 {<<: *speaker2, what: "Speaker 4", of: "joint_unseen:test_takes_{takes}_-008-003-004-{lists}", session: 004-001}
      - &speaker8 {<<: *speaker2, what: "Speaker 8, session 008-002", of: "joint_unseen:test_takes_{takes}_-008-{lists}", session: 008-002}
      - {<<: *speaker8, what: "Speaker 8, session 008-003", session: 008-003}
      - {<<: *speaker2, what: "WER (%), only the session 002-001 left out", of: &sessions "joint_unseen:test_takes_{takes}_-002-001-008-002-"}
      - {<<: *speaker8, what: "Only 008-002", of: *sessions}
      - {<<: *speaker4, what: "Only 008-003", session: 008-003}
      - {<<: [&right {lists: _among_1000, metric: phrase_accuracy}, *speaker2], what: "Right (%) among 1,000 unrelated sentences, speaker 2 left out"}
      - {<<: [*right, *speaker4]}
      - {<<: [*right, *speaker8]}
      - {<<: [*right, *speaker8], what: "Speaker 8, session 008-003", session: 008-003}
    extracts:
      enrolment.png: {of: joint_unseen, with: "WER", caption: "Each session's WER against the number of enrolment takes."}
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
    text: >-
      The audible takes of the ten test sentences in the four sessions with silent EMG. HiFi-GAN is the authors' V2 generator,
      tuned to the corpus. DNSMOS is a model's estimate, from 1 to 5. The judge hears only a sample of the takes.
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
      All rows but the first use our front end. Those that name what they were trained on are of the four sessions with silent takes.
    modes: [audible, whispered, silent]
    figures:
      - {what: "Mean WER (%), the paper's system", of: "bdpf:test_paper", metric: mean_wer}
      - {what: "Our default", of: bdpf, metric: mean_wer}
      - {what: "A session of speaker 8 left out", of: "bdpf:test_unseen_session", metric: mean_wer, elsewhere: "17.9, by the paper's system on more sessions"}
      - {what: "Trained on audible EMG", of: "bdpf:test_audible", metric: mean_wer}
      - {what: "The same with spectral mapping", of: "bdpf:test_audible_mapped", metric: mean_wer}
      - {what: "With model-space MLLR", of: "bdpf:test_model_mllr", metric: mean_wer}
      - {what: "With feature-space MLLR", of: "bdpf:test_feature_mllr", metric: mean_wer}
      - {what: "Trained on silent EMG", of: "bdpf:test_silent", metric: mean_wer}
      - {what: "Trained on both", of: "bdpf:test_multi", metric: mean_wer}
      - {what: "The same with questions about the mode", of: "bdpf:test_questions", metric: mean_wer}
    findings:
      - {claim: "Bundling beats phone models", baseline: "bdpf:test_phones", better: bdpf, metric: wer, modes: [audible]}
      - {claim: "Cross-mode labelling beats cross-mode testing", baseline: "bdpf:test_audible", better: "bdpf:test_silent", metric: wer, modes: [silent]}
      - {claim: "Multi-mode beats silent-only training", baseline: "bdpf:test_silent", better: "bdpf:test_multi", metric: wer, modes: [silent]}
      - {claim: "Spectral mapping helps audible models", baseline: "bdpf:test_audible", better: "bdpf:test_audible_mapped", metric: wer, modes: [silent]}
      - {claim: "Model-space MLLR helps them", baseline: "bdpf:test_audible", better: "bdpf:test_model_mllr", metric: wer, modes: [silent]}
      - {claim: "Feature-space MLLR helps them", baseline: "bdpf:test_audible", better: "bdpf:test_feature_mllr", metric: wer, modes: [silent]}
    extracts:
      speaking_modes.csv:
        of: bdpf
        with: Maximum entropy gain
        caption: >-
          The paper's measures of how far silent EMG lies from audible. The WER difference is that of the model trained on
          both, silent minus audible. Four sessions are too few to test the paper's correlations.
      entropy_gains.png: {of: bdpf, with: "Figure 8", caption: "The entropy gain of each kind of question, averaged over the trees. This is the paper's figure 8."}
      spectra.png: {of: bdpf, with: "Figure 10", caption: "The last channel's mean spectrum in each mode. This is the paper's figure 10."}
  DNN (Diener, Janke and Schultz, 2015):
    text: >-
      Audible EMG of 002-101. The paper gives no figure for this session alone; the GMM's is from Zahner et al. (2014), who
      compare with it.
    figures:
      - {what: "MCD (dB), the paper's DNN", of: "dnn:test_paper", metric: mcd, elsewhere: "5.79 over six sessions"}
      - {what: "The paper's DNN on LDA", of: "dnn_lda:test_paper", metric: mcd, elsewhere: "5.91 over six sessions"}
      - {what: "The paper's GMM", of: "gmm:test_paper", metric: mcd}
      - {what: "Our DNN", of: dnn, metric: mcd}
      - {what: "Our DNN on LDA", of: dnn_lda, metric: mcd}
      - {what: "Our GMM", of: gmm, metric: mcd}
      - {what: "The mean frame (floor)", of: dnn, system: mean_predictor, metric: mcd}
      - {what: "Voicing (%), our DNN", of: dnn, metric: vuv_accuracy}
    findings:
      - {claim: "The paper's DNN beats its GMM", baseline: "gmm:test_paper", better: "dnn:test_paper", metric: mcd}
      - {claim: "It does better without LDA", baseline: "dnn_lda:test_paper", better: "dnn:test_paper", metric: mcd}
      - {claim: "Our DNN beats our GMM", baseline: gmm, better: dnn, metric: mcd}
  Unit selection (Zahner et al., 2014):
    text: Audible EMG of 002-101, with the paper's 27 ms cepstra, whose MCDs are lower than those of the 32 ms ones above.
    figures:
      - {what: "MCD (dB), the paper's system", of: "unit_selection:test_paper", metric: mcd}
      - {what: "Our best path", of: "unit_selection:test_best_path", metric: mcd}
      - {what: "Our default, 20 units blended", of: unit_selection, metric: mcd}
      - {what: "Audio to audio (oracle)", of: "unit_selection:test_oracle", system: audio_oracle, metric: mcd}
      - {what: "The mean frame (floor)", of: unit_selection, system: mean_predictor, metric: mcd}
    findings:
      - {claim: "The paper's concatenation cost helps (development data)", baseline: "unit_selection:test_paper_joins_0", better: "unit_selection:test_paper_joins_0.1", metric: mcd}
      - {claim: "A short shift beats a long one (development data)", baseline: "unit_selection:test_long_shift_11", better: "unit_selection:test_units_1_11", metric: mcd}
  SSRNet (Li et al., 2022):
    text: Small models on silent EMG, of the ten test sentences. The paper's corpus is not public, so only its finding can be tested.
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
      Audible speech of 002-101, unless a row says otherwise; each session has the same ten test sentences. The short schedule
      is 8 epochs of larger batches, or 3 with a speaker left out; the published one is 50, of which development data picks one. The paper had 32 sessions of speaker 2, 19 of speaker 8 and
      eight speakers, where we have two, six and three. Smoother features are easier to predict, so our two rows of step one do
      not compare with the rest.
    columns:
      Five features: {metric: ccc}
      Without ZCR: {metric: ccc_without_zcr}
    figures:
      - {what: "Step one, CCC, as published", of: speech_to_emg_paper}
      - {what: "The same on the short schedule", of: "speech_to_emg:test_paper"}
      - {what: "Sessions of speaker 2 left out, as published", of: "speech_to_emg_paper:test_unseen_session"}
      - {what: "Sessions of speaker 8 left out, short schedule", of: "speech_to_emg:test_unseen_session"}
      - {what: "Speakers left out, short schedule", of: "speech_to_emg:test_unseen_speaker"}
      - {what: "Our default: rectangular frames", of: speech_to_emg, session: 002-101}
      - {what: "The nine-point split", of: "speech_to_emg:test_nine_point"}
  Speech to EMG, step two:
    text: From the true features to the signal, on 002-101, with a smaller network than the paper's. The first two rows are its table 2.
    figures:
      - {what: "CCC, the paper's five features", of: "speech_to_emg:test_paper", metric: signal_ccc, elsewhere: "0.663 over 63 sessions"}
      - {what: "Without ZCR", of: "speech_to_emg:test_no_zcr", metric: signal_ccc, elsewhere: "0.602 over 63 sessions"}
      - {what: "Our default, trained on all sessions", of: speech_to_emg, metric: signal_ccc, session: 002-101}
      - {what: "The nine-point split", of: "speech_to_emg:test_nine_point", metric: signal_ccc}
    findings:
      - {claim: "ZCR helps step two", baseline: "speech_to_emg:test_no_zcr", better: "speech_to_emg:test_paper", metric: signal_ccc}

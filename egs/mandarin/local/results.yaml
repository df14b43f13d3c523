# The layout of RESULTS.md, for tools/results_page.py. `of` is an experiment's tag, or 'tag:set'.
title: Results on Mandarin (real speech, simulated EMG)
introduction:
  - The EMG is simulated. These figures say nothing about real EMG.
  - >-
    The speech is 200 sentences of one AISHELL speaker (17 minutes), given with --corpus, of which 160 are trained on. The
    test is two silent takes of each of 19 sentences, with one seed. Brackets hold 95% bootstrap intervals over sentences.
    A finding, in bold, gives a difference, and its p by a two-sided permutation test over sentences, with no correction
    for their number. The CER is Whisper small's, on toned syllables. DNSMOS is a model's estimate of naturalness, from
    1 to 5.
  - results.csv has every row, findings.csv and tests.csv the paired tests, and runs.csv the commits that made them.
sections:
  SSRNet and its baseline:
    text: The published figures are on the paper's own corpus, by another judge. Its table V is by listeners, and none took part here.
    modes: [silent]
    figures:
      - {what: "CER (%), natural speech", of: real_speech, system: natural_speech, metric: judged_cer, elsewhere: "11.3"}
      - {what: "Copy synthesis through Parallel WaveGAN", of: real_speech, system: copy_synthesis, metric: judged_cer}
      - {what: "SSRNet", of: real_speech, metric: judged_cer, elsewhere: "22.0"}
      - {what: "Its baseline", of: real_speech_blstm, metric: judged_cer, elsewhere: "24.6 more"}
      - {what: "DNSMOS, natural speech", of: real_speech, system: natural_speech, metric: dnsmos}
      - {what: "Copy synthesis", of: real_speech, system: copy_synthesis, metric: dnsmos}
      - {what: "SSRNet", of: real_speech, metric: dnsmos}
      - {what: "Its baseline", of: real_speech_blstm, metric: dnsmos}
      - {what: "MCD (dB) after DTW, SSRNet", of: real_speech, metric: mcd}
      - {what: "Its baseline", of: real_speech_blstm, metric: mcd}
      - {what: "The mean frame (floor)", of: real_speech, system: mean_predictor, metric: mcd}
      - {what: "Error in length (%), SSRNet", of: real_speech, metric: length_error}
      - {what: "Its baseline", of: real_speech_blstm, metric: length_error}
      - {what: "Frames with the right tone (%), SSRNet", of: real_speech, metric: tone_accuracy, elsewhere: "96.1"}
      - {what: "The commonest tone (floor)", of: real_speech, system: uninformed, metric: tone_accuracy}
    findings:
      - {claim: SSRNet beats its baseline, baseline: real_speech_blstm, better: real_speech, metric: judged_cer}
      - {claim: SSRNet beats its baseline, baseline: real_speech_blstm, better: real_speech, metric: dnsmos}
      - {claim: SSRNet beats its baseline, baseline: real_speech_blstm, better: real_speech, metric: mcd}
      - {claim: SSRNet beats its baseline, baseline: real_speech_blstm, better: real_speech, metric: length_error}
  Ablations:
    text: The paper's table VI, through Griffin-Lim.
    modes: [silent]
    figures:
      - {what: "CER (%), SSRNet", of: ssrnet_ablation, metric: judged_cer}
      - {what: "No head for the vocal EMG", of: "ssrnet_ablation:test_no_reconstruction", metric: judged_cer}
      - {what: "No head for the tonemes", of: "ssrnet_ablation:test_no_tonemes", metric: judged_cer}
      - {what: "That head after the decoder", of: "ssrnet_ablation:test_tonemes_after_decoder", metric: judged_cer}
      - {what: "Labels without tones", of: "ssrnet_ablation:test_no_tones", metric: judged_cer}
      - {what: "DTW on the EMG alone", of: "ssrnet_ablation:test_no_refinement", metric: judged_cer}
    findings:
      - {claim: The vocal EMG helps, baseline: "ssrnet_ablation:test_no_reconstruction", better: ssrnet_ablation, metric: judged_cer}
      - {claim: Tonemes help, baseline: "ssrnet_ablation:test_no_tonemes", better: ssrnet_ablation, metric: judged_cer}
      - {claim: They help more before the decoder, baseline: "ssrnet_ablation:test_tonemes_after_decoder", better: ssrnet_ablation, metric: judged_cer}
      - {claim: Tones help, baseline: "ssrnet_ablation:test_no_tones", better: ssrnet_ablation, metric: judged_cer}
      - {claim: Predicted audio helps the DTW, baseline: "ssrnet_ablation:test_no_refinement", better: ssrnet_ablation, metric: judged_cer}

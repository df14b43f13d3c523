description: The joint model on silent EMG of a session and of speakers that it was not trained on, after ten takes.
include: joint.yaml
partners: {bdpf: null}   # it cannot adapt; the second network does, as in a packed model
synthesiser: null
# Enrolment uses up the development takes, so these weights are those that joint.yaml chooses for `alone`.
decoder: {lm_weight: 9, word_penalty: 7.5, lm_weights: [], word_penalties: []}
protocol:
  models: hold_out
  held_out: [008-003, "004"]   # one session of speaker 8, and speaker 4
  adapt_utterances: 10
  test_modes: [silent]
  speech: false
  refit: false
  reference_text: false
variants:
  alone: null
  full_dictionary: null
  statistics:
    description: The same ten takes, without their transcripts.
    protocol: {adapt_transcripts: false}
sweeps:
  takes:
    description: Enrolment on silent takes alone.
    protocol: {evaluate: test}   # it chooses nothing
    trials: {distractors: general, list_sizes: [1000]}
    metric: wer
    by_session: true
    vary:
      protocol.adapt_utterances: [0, 5, 10, 20, 40]
      protocol.held_out: [[008-003, "004"], [002-001, 008-002], ["002"], ["008"]]

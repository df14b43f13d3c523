description: What each part adds to the first network of joint_open.yaml, at full length and on its development data.
include: joint_open.yaml
protocol: {evaluate: dev}
trials: null
partners: {brief: null, bdpf: {weight: 0.55}}
decoder: {lm_weight: 7, lm_weights: [], max_active: 2000}   # one weight, so that two sets differ in one thing
variants:
  one_network: null
  rescored: null
  plain:
    description: The network of joint_plain.yaml.
    partners: null
    model: {sequence_weight: 0, realign_from: 0.3, trainer: {keep: best}}
  realigned:
    description: That with the sequence loss, and its last epoch.
    partners: null
    model: {realign_from: 0.3}
  no_context:
    description: test_realigned without the outputs for neighbouring phones.
    partners: null
    model: {realign_from: 0.3, context_weight: 0}
  alone:
    description: test_realigned with the cross-mode labels of silent EMG throughout. The main set adds the BDPF partner.
    partners: null
  again:
    description: The main set from a second seed, like the next three, to repeat the close calls.
    seed: 1
  realigned_again:
    seed: 1
    partners: null
    model: {realign_from: 0.3}
  no_context_again:
    seed: 1
    partners: null
    model: {realign_from: 0.3, context_weight: 0}
  alone_again:
    seed: 1
    partners: null
  fixed_filters:
    description: test_alone with the front end's filters as they start.
    partners: null
    model: {learn_filters: false}
  fixed_filters_again:
    description: That from a second seed.
    seed: 1
    partners: null
    model: {learn_filters: false}
  fixed_filters_partner:
    description: The main set with such filters.
    model: {learn_filters: false}
  fixed_filters_partner_again:
    seed: 1
    model: {learn_filters: false}
  no_augmentation:
    description: test_alone without augmentation of the signals.
    partners: null
    model: {augmentation: {gain: 0, crosstalk: 0, channel_drop: 0, tempo: 0, masks_per_second: 0}}
  streaming:
    description: The causal network of joint_streaming.yaml.
    emg: {causal: true, delay_ms: -70}
    model: {causal: true}
    partners: null
  two_passes:
    description: That with the BDPF partner, which joins a stream at the end of each sentence.
    emg: {causal: true, delay_ms: -70}
    model: {causal: true}
    partners: {bdpf: {emg: {delay_ms: 50}}}
comparisons:
  The partner helps: {baseline: test_alone, better: test, mode: audible}
  The partner helps silent EMG: {baseline: test_alone, better: test, mode: silent}
  Learned filters help: {baseline: test_fixed_filters, better: test_alone, mode: audible}
  Neighbouring phones help: {baseline: test_no_context, better: test_realigned, mode: audible}
  Fresh alignments help silent EMG: {baseline: test_alone, better: test_realigned, mode: silent}
  Augmentation helps: {baseline: test_no_augmentation, better: test_alone, mode: audible}
  The second pass helps a stream: {baseline: test_streaming, better: test_two_passes, mode: audible}

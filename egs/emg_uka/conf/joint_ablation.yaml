description: What each part of joint_open.yaml adds, at full length and on its development data.
include: joint_open.yaml
protocol: {evaluate: dev}
trials: null
variants:
  plain:
    description: The network of joint_plain.yaml.
    partners: null
    model: {sequence_weight: 0, trainer: {keep: best}}
  alone:
    description: That with the sequence loss, and its last epoch. The main set adds the BDPF partner.
    partners: null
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
  The sequence loss helps: {baseline: test_plain, better: test_alone, mode: audible}
  The partner helps: {baseline: test_alone, better: test, mode: audible}
  The partner helps silent EMG: {baseline: test_alone, better: test, mode: silent}
  The second pass helps a stream: {baseline: test_streaming, better: test_two_passes, mode: audible}

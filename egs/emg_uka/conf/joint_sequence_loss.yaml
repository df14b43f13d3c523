description: The network of joint_open.yaml with and without the sequence loss, on development data.
include: joint_open.yaml
protocol: {evaluate: dev}
trials: null
partners: null
variants:
  without:
    description: Cross-entropy alone. It too keeps its last epoch.
    model: {sequence_weight: 0}
comparisons:
  The sequence loss helps: {baseline: test_without, better: test, mode: audible}

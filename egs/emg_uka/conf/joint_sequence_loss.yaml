description: The first network of joint_open.yaml with and without the sequence loss, on development data.
include: joint_open.yaml
protocol: {evaluate: dev}
trials: null
partners: null
decoder: {lm_weight: 7, lm_weights: [5, 6, 7, 8, 9], max_active: 2000}
variants:
  one_network: null
  rescored: null
  without:
    description: Cross-entropy alone. It too keeps its last epoch.
    model: {sequence_weight: 0}
comparisons:
  The sequence loss helps: {baseline: test_without, better: test, mode: audible}

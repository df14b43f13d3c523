description: The causal network of joint_ablation.yaml, taught by a packed joint_open. Give --override model.distil_from=FILE.
include: joint_ablation.yaml
emg: {causal: true, delay_ms: -70}
model: {causal: true}
partners: null
variants: null
comparisons: null

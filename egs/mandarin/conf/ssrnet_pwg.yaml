description: The small SSRNet through a Parallel WaveGAN, which is trained and then tuned to it.
include: ssrnet_small.yaml
vocoder: {train: quick, finetune_steps: 3000}

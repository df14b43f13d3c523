description: The small SSRNet through a Parallel WaveGAN that the recipe trains.
include: ssrnet_small.yaml
vocoder: {train: quick}

# A Parallel WaveGAN that refines a harmonic source in eight bands. A CPU trains it in a quarter of an hour.
generator_type: SourceParallelWaveGANGenerator
generator_params:
  out_channels: 1
  hop: 256
  layers: 6
  stacks: 1
  residual_channels: 32
  gate_channels: 64
  skip_channels: 32
  aux_channels: 80
  aux_context_window: 2
discriminator_type: MelGANMultiScaleDiscriminator
discriminator_params: {scales: 1, channels: 8, max_downsample_channels: 128, downsample_scales: [4, 4, 4]}
stft_loss_params: {fft_sizes: [1024, 256, 64], hop_sizes: [256, 64, 16], win_lengths: [1024, 256, 64]}
batch_size: 4
batch_max_steps: 4096
generator_optimizer_type: AdamW
generator_optimizer_params: {lr: 2.0e-3}
generator_scheduler_type: MultiStepLR
generator_scheduler_params: {milestones: [14000, 18000], gamma: 0.3}
discriminator_optimizer_type: AdamW
discriminator_optimizer_params: {lr: 5.0e-4}
discriminator_train_start_steps: 20000    # never: in so short a run it does harm
train_max_steps: 20000
save_interval_steps: 1000
eval_interval_steps: 5000

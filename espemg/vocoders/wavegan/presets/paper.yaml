# Parallel WaveGAN at the size of Li et al. (2022), table IV and section IV-A. It needs a GPU and days.
generator_type: ParallelWaveGANGenerator
generator_params:
  in_channels: 1
  out_channels: 1
  kernel_size: 3
  layers: 30
  stacks: 3
  residual_channels: 64
  gate_channels: 128
  skip_channels: 64
  aux_channels: 80
  aux_context_window: 2
  upsample_params: {upsample_scales: [4, 4, 4, 4]}
discriminator_type: ParallelWaveGANDiscriminator
discriminator_params: {layers: 10, kernel_size: 3, conv_channels: 64}
stft_loss_params: {fft_sizes: [1024, 2048, 512], hop_sizes: [120, 240, 50], win_lengths: [600, 1200, 240]}
lambda_adv: 4.0
batch_size: 6
batch_max_steps: 16384
pin_memory: false
generator_optimizer_type: RAdam
generator_optimizer_params: {lr: 1.0e-4, eps: 1.0e-6}
generator_scheduler_type: StepLR
generator_scheduler_params: {step_size: 200000, gamma: 0.5}
generator_grad_norm: 10
discriminator_optimizer_type: RAdam
discriminator_optimizer_params: {lr: 5.0e-5, eps: 1.0e-6}
discriminator_scheduler_type: StepLR
discriminator_scheduler_params: {step_size: 200000, gamma: 0.5}
discriminator_grad_norm: 1
discriminator_train_start_steps: 100000
train_max_steps: 400000
save_interval_steps: 5000
eval_interval_steps: 5000
log_interval_steps: 100
num_save_intermediate_results: 1

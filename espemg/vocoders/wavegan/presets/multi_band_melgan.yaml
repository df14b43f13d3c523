# Multi-band MelGAN (Yang et al., 2021), which is far quicker to train and to run.
generator_type: MelGANGenerator
generator_params: {in_channels: 80, out_channels: 4, channels: 384, stacks: 4, upsample_scales: [8, 4, 2]}
discriminator_type: MelGANMultiScaleDiscriminator
discriminator_params: {scales: 3, channels: 16, max_downsample_channels: 512, downsample_scales: [4, 4, 4]}
use_subband_stft_loss: true
subband_stft_loss_params: {fft_sizes: [384, 683, 171], hop_sizes: [30, 60, 10], win_lengths: [150, 300, 60]}
lambda_adv: 2.5
batch_size: 16
generator_optimizer_type: Adam
generator_optimizer_params: {lr: 1.0e-3, eps: 1.0e-7}
generator_scheduler_params: {step_size: 100000}
discriminator_optimizer_type: Adam
discriminator_optimizer_params: {lr: 1.0e-3, eps: 1.0e-7}
discriminator_scheduler_params: {step_size: 100000}
discriminator_train_start_steps: 200000
train_max_steps: 600000

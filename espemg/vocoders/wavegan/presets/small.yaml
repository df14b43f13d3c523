# A narrow, shallow Parallel WaveGAN, for trying the path on a CPU.
generator_params: {layers: 10, stacks: 1, residual_channels: 16, gate_channels: 32, skip_channels: 16}
discriminator_params: {layers: 6, conv_channels: 16}
batch_size: 4
batch_max_steps: 4096
generator_optimizer_params: {lr: 1.0e-3}
discriminator_train_start_steps: 10000
train_max_steps: 20000
save_interval_steps: 500

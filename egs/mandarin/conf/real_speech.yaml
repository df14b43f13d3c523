description: For a corpus of real speech. MFA aligns it, SSRNet and a Parallel WaveGAN speak, and Whisper judges.
include: ssrnet_pwg.yaml
align: {given: null, method: mfa}
protocol: {select: loss}
score: {naturalness: true}

description: The small baseline, with the vocoder and the judge of real_speech.yaml.
include: blstm_small.yaml
align: {given: null, method: mfa}
vocoder: {train: quick, finetune_steps: 3000}
score: {judge: whisper, naturalness: true}

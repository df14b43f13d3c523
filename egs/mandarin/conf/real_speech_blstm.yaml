description: The small baseline, with the vocoder and the judge of real_speech.yaml.
include: blstm_small.yaml
align: {given: null, method: mfa}
protocol: {select: loss}
vocoder: {train: quick}
score: {naturalness: true}

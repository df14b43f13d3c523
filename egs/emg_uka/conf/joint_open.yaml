description: The joint model on a fifth of the sentences, held out, with open vocabulary and with phrase lists.
include: joint.yaml
published: null
data: {split: sentences}
protocol: {speech: false}
variants: null

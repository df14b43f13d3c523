description: A recogniser for each session from its 40 silent takes alone, with no audio and no given alignments.
include: bdpf.yaml
published: null
data: {modes: [silent]}
align: {given: null}
trials: {distractors: general, list_sizes: [1000], like_rivals: 3}
variants: null
comparisons: null

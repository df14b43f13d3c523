description: A recogniser for each session from its 40 silent takes alone, with no audio and no given alignments.
include: bdpf.yaml
published: null
data: {modes: [silent]}
align: {given: null}
trials: {list_sizes: [100, 1000]}   # past the corpus's own sentences, these need 'trials.distractors'
variants: null
comparisons: null

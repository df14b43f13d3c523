description: The joint model on a fifth of the sentences, held out, with open vocabulary and with phrase lists.
include: joint.yaml
published: null
data: {split: sentences}
protocol: {speech: false}
language: {vocabulary: open}
decoder:
  lm_weight: 7.5
  lm_weights: []   # the development WER is flat from 6 to 9
  word_penalty: 10
  beam: 79
  word_beam: 25
  lattice_beam: 45
  max_active: 2000
trials:
  phones: true
  list_sizes: [20, 100, 1000, 10000]   # past the corpus's own sentences, these need 'trials.distractors'
  short_list_sizes: [20, 100, 1000]
variants: null

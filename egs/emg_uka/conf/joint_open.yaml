description: The joint model on a fifth of the sentences, held out, with open vocabulary and with phrase lists.
include: joint.yaml
published: null
data: {split: sentences}
protocol: {speech: false}
language: {vocabulary: open}
partners: {bdpf: {weight: 0.6}}
decoder:
  lm_weight: 6
  word_penalty: 5
  partner_scales: []
  lm_weights: [4, 5, 6, 7, 8]
  word_penalties: [0, 2.5, 5, 7.5, 10]
  beam: 84
  word_beam: 32
  lattice_beam: 42
  max_active: 6000   # on development data, 2,000 lose three points of WER, and 16,000 gain nothing
trials:
  phones: true
  distractors: general
  list_sizes: [20, 1000, 10000]
  short_words: [1, 2, 3]
  short_list_sizes: [100, 1000]
  like_rivals: 3
variants:
  alone: null
  full_dictionary: null
  one_network:
    description: Without the second network. BDPF keeps its share.
    partners: {brief: null, bdpf: {weight: 0.3}}
    trials: null
  rescored:
    description: SmolLM2 rescores the 100 best sentences. Its first use fetches 270 MB.
    language: {rescorer: HuggingFaceTB/SmolLM2-135M}
    trials: null

description: The same network on 32 LDA dimensions (Diener et al., 2015).
include: dnn.yaml
published: dnn_lda
model:
  lda_dimensions: 32
  input_dropout: 0.0

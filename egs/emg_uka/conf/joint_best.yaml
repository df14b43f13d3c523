description: The default model with two more networks as partners. It takes three times the processor time.
include: joint.yaml
partners:
  second: {}
  third: {}
  bdpf: {weight: 1.3}   # three tenths of the whole
decoder: {partner_scales: []}

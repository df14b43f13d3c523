description: The joint model, with its guided speech in a Piper voice. It needs the package piper-tts.
include: joint.yaml
protocol: {reference_text: false}
vocoder: {piper_voice: en_US-john-medium}
variants: null

"""HMMs, phonetic trees, language models and the decoder."""

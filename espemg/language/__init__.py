"""What can be said, and how it sounds: pronunciations, n-grams, phrase lists and rescoring."""

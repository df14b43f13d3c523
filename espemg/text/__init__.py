"""The one normaliser: text as people type it becomes the words that they say."""

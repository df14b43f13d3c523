"""A recipe's predictions from stored features, its trials, and the recogniser that packed models share with them."""

"""Using a trained model outside its recipe: packed files, and live streams."""

"""A user's own recordings, listed in a table or lying in a folder, become a corpus."""

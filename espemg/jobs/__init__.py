"""A build engine that knows nothing of speech: tasks, their stamps, and the jobs and launchers that run them."""

"""Expression trees, and the passes over them that need no algebra."""

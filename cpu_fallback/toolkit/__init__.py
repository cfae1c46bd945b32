"""What compiled code is built with: decorators, their cache, vectors, raw memory and threads."""

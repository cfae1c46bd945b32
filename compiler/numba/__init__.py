"""What hand-tuned code is built with: decorators, their cache, vectors and raw memory."""

"""Decoders that are one plain Python function: a user's, or one of our general ones."""

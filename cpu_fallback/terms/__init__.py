"""Breaks and objectives, for the decoders of both shops that have them."""

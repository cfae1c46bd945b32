"""The decoders of a user's own problem: their function, interpreted or translated."""

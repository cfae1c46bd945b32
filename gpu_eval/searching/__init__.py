"""Running an algorithm to a result, and the parts for a search of your own."""

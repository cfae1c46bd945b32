"""Reports: the measures of an experiment, their tables and tests, and the files that show them."""

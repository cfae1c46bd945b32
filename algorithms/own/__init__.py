"""Users' own algorithms: a plain function of a run, and operators that are plain functions of one genome."""

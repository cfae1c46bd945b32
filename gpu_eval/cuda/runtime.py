def missing():
    return "x"

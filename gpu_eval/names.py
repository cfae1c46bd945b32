"""Users' names, made safe to show."""


def printable(text: str) -> str:
    """With spaces for control characters, which would act on a terminal or spoil a file."""
    return "".join(character if character.isprintable() else " " for character in text)

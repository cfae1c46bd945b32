"""Users' names, made safe to show."""


def printable(text: str) -> str:
    """With spaces for control characters, which would act on a terminal or spoil a file."""
    return "".join(character if character.isprintable() else " " for character in text)


def label(text: str, longest: int = 40) -> str:
    """Printable, short, and not hidden from a legend by a leading underscore."""
    text = printable(text)
    return " " * text.startswith("_") + (text if len(text) <= longest else text[: longest - 1] + "…")

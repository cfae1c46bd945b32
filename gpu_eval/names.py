"""Users' names, made safe to show."""

import re
import unicodedata


def printable(text: str) -> str:
    """With spaces for control characters, which would act on a terminal or spoil a file."""
    return "".join(character if character.isprintable() else " " for character in text)


def label(text: str, longest: int = 40) -> str:
    """Printable, short, and not hidden from a legend by a leading underscore."""
    text = printable(text)
    return " " * text.startswith("_") + (text if len(text) <= longest else text[: longest - 1] + "…")


def width(text: str) -> int:
    """In Latin letters. A Chinese character takes two."""
    return sum(1 + (unicodedata.east_asian_width(character) in "WF") for character in text)


def shortened(text: str, widest: int = 48) -> str:
    """A label without its middle, since the names in a study often differ only at their ends."""
    if width(text) > widest:
        kept = max(widest * len(text) // width(text) // 2, 1)
        text = f"{text[: kept - 1]}…{text[-kept:]}"
    return label(text, len(text))


def lines_of(text: str, widest: int) -> list[str]:
    """Broken between words where that is possible."""
    lines = [""]
    for word in re.findall(r"[^ _=/-]*[ _=/-]?", text):
        for part in [word] if width(word.rstrip()) <= widest else word:
            if lines[-1] and width((lines[-1] + part).rstrip()) > widest:
                lines.append("")
            lines[-1] += part
    return [line.rstrip() for line in lines]

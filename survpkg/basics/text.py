"""Users' text: decoding a file's bytes, comparing names, and printing names safely on a terminal."""

import codecs
import json
import re
import unicodedata
from collections.abc import Iterable
from contextlib import suppress

from survpkg.errors import InputError

# Byte-order marks. UTF-32 comes first, because its little-endian mark starts with that of UTF-16.
MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
WESTERN = "windows-1252"
OTHER_PAGES = ("windows-1250", "windows-1251", "windows-1253", "gbk", "cp932", "cp949")
# Signs that a file is not in the Western code page: a UTF-8 character, four accented letters in a row, a word
# of accented letters alone, or a byte that Western text doesn't use.
NOT_WESTERN = re.compile(
    rb"[\xc2-\xc5][\x80-\x90\x95-\xbf]|[\xa1-\xff]{4}|(?<![A-Za-z])[\xbf-\xff][\xa1-\xff]+(?![A-Za-z\xa1-\xff])"
    rb"|[\xe0-\xef][\x80-\xbf]{2}|[\x81\x83\x8d\x8f\x90\x9d]"
)
HEAD = 4096
INVISIBLE = "\0\u200b\ufeff"
# Characters that a terminal takes for commands: control characters other than the newline, and the characters
# that reorder text.
CONTROLS = re.compile("[\x00-\x09\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")


def printable(text: str) -> str:
    r"""The text with its control characters made harmless, so that a terminal shows them and obeys none.

    An escape character is spelt out as `\x1b`, as `repr` spells it, and so is any other control character. A
    tab or a carriage return becomes a space. Newlines stay, so a whole message can be passed.
    """
    return CONTROLS.sub(lambda match: " " if match[0] in "\t\r" else ascii(match[0])[1:-1], text)


def tidy(text: str) -> str:
    """The text with single spaces, no padding, and each accent composed with its letter (Unicode's NFC)."""
    return " ".join(unicodedata.normalize("NFC", text).strip(INVISIBLE).split())


def folded(text: str) -> str:
    """A key for comparing names, which is equal for names that differ only in letter case or spacing."""
    return tidy(unicodedata.normalize("NFKC", text)).casefold()


def as_yaml(name: str) -> str:
    """A name as a user must type it in a config, with quotes if YAML needs them, even inside a list."""
    if re.fullmatch(r"\w[\w./-]*", name) and name.lower() != "null":
        return name
    quoted = json.dumps(name, ensure_ascii=False)
    return "".join(c if c.isprintable() else f"\\U{ord(c):08x}" for c in quoted)


def as_yaml_list(names: Iterable[object]) -> str:
    return f"[{', '.join(as_yaml(str(name)) for name in names)}]"


def words_of(name: str) -> str:
    """A column's name as lower-case words with single spaces: `OS_Status` and `osStatus` are `os status`."""
    return re.sub(r"[\W_]+", " ", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).casefold()).strip()


def to_utf8(content: bytes, declared: str | None = None, remedy: str = "") -> tuple[bytes, str]:
    """A file's text as UTF-8 with no byte-order mark, and the name of its encoding, to show to the user.

    `declared` is the encoding that the user gave. `remedy` ends the error if the code page can't be guessed.
    """
    marked = next((name for mark, name in MARKS.items() if content.startswith(mark)), None)
    encoding = marked or declared or _unmarked_utf16(content[:HEAD]) or "utf-8"
    if encoding == "utf-8" and content.isascii():
        return content, "UTF-8"
    try:
        return content.decode(encoding).encode().removeprefix(codecs.BOM_UTF8), encoding.upper()
    except UnicodeError as error:
        if encoding != "utf-8" or not isinstance(error, UnicodeDecodeError):
            raise InputError(f"the file is not {encoding.upper()} text. Save it again as UTF-8.") from None
        position = error.start
    word = _word_at(content, position)
    if not (marked or declared or NOT_WESTERN.search(content)):
        example = word.decode(WESTERN)
        return content.decode(WESTERN).encode(), f"{WESTERN.title()}, by a guess that gives {example!r}"
    line = len(content[: position + 1].splitlines())
    lenient = content[: HEAD * 256].decode(errors="replace")
    is_mixed = len(re.findall("[^\0-\x7f]", lenient)) > 4 * lenient.count("\ufffd")
    if not remedy or marked or declared or is_mixed:
        raise InputError(f"line {line} is not UTF-8 text. Save the file again as UTF-8.")
    readings = []
    for page in (WESTERN, *OTHER_PAGES):
        with suppress(UnicodeError):
            readings.append(f"{word.decode(page)!r} in {page}")
    raise InputError(
        f"line {line} is not UTF-8 text, and its code page isn't clear: it holds {', '.join(readings)}. "
        f"Save the file again as UTF-8, or {remedy}."
    )


def is_utf16_or_32(content: bytes) -> bool:
    """Whether a file is text in UTF-16 or UTF-32."""
    return content.startswith(tuple(MARKS)[:-1]) or _unmarked_utf16(content[:HEAD]) is not None


def _unmarked_utf16(head: bytes) -> str | None:
    """The kind of UTF-16 that a file with no byte-order mark is in, or None.

    In UTF-16, every other byte of digits and separators is 0.
    """
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 and min(even, odd) < len(head) / 40:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _word_at(content: bytes, position: int) -> bytes:
    before = re.split(rb"[\0-@]", content[max(0, position - 20) : position])[-1]
    return before + re.split(rb"[\0-?]", content[position : position + 24])[0]

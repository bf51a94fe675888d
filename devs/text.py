"""Reading a text file, whichever editor and system saved it."""

import codecs
import logging
import re
from pathlib import Path

import charset_normalizer

MAX_BYTES = 16_000_000

_MARKS = (  # UTF-32 first: its little-endian mark begins with that of UTF-16
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_OTHER_SCRIPTS = ["cp1251", "cp1253", "cp1255", "cp1256", "cp932", "cp949", "cp950", "gb18030"]


class TextError(ValueError):
    """A file that cannot be read. The message follows the file's name, as in "is too large"."""


def read_text(path: Path) -> str:
    """The file's text, with plain line feeds and no byte-order mark."""
    return decode(read_bytes(path), str(path))


def read_bytes(path: Path) -> bytes:
    """The bytes of a file of at most ``MAX_BYTES``."""
    try:
        with path.open("rb") as file:
            raw = file.read(MAX_BYTES + 1)
    except OSError as error:
        cause = "it is a folder" if isinstance(error, IsADirectoryError) else error.strerror
        raise TextError(f"cannot be read: {cause}") from None
    if len(raw) > MAX_BYTES:
        raise TextError(f"is too large: the limit is {MAX_BYTES // 10**6} MB")
    return raw


def decode(
    raw: bytes, name: str, encoding: str | None = None, *, remedy: str = "save it as UTF-8"
) -> str:
    """The text of a file's bytes, with plain line feeds.

    Parameters
    ----------
    raw : bytes
    name : str
        The file's name, for the warning that is logged if the encoding is guessed.
    encoding : str, optional
        The encoding, for a file that does not mark its own.
    remedy : str
        What that warning advises.

    Returns
    -------
    str

    Examples
    --------
    >>> from devs.text import decode
    >>> decode("Łódź".encode("cp1250"), "towns.txt", "cp1250")
    'Łódź'
    """
    given, encoding = encoding, _marked_encoding(raw) or encoding
    try:
        text = raw.decode(encoding or "utf-8")
    except LookupError:
        raise TextError(f"cannot be read: there is no encoding {given!r}") from None
    except UnicodeDecodeError:
        if given and given == encoding:
            raise TextError(f"is not in the encoding {given!r}") from None
        if encoding or b"\0" in raw:
            raise TextError("is not text, or is damaged; save it as UTF-8") from None
        text, guess = _decode_by_guess(raw)
        logging.getLogger(__name__).warning(
            "%r is not UTF-8, so it is read as %s. If its letters look wrong, %s.",
            name,
            guess,
            remedy,
        )
    if "\0" in text:
        raise TextError("is not text, or is damaged; save it as UTF-8")
    # Some tools double the carriage returns, and DOS ends a file with Ctrl-Z.
    text = text.lstrip("\ufeff").rstrip("\x1a")
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def _marked_encoding(raw: bytes) -> str | None:
    """The encoding shown by a byte-order mark, or by the zero half of a first ASCII letter."""
    for mark, encoding in _MARKS:
        if raw.startswith(mark):
            return encoding
    if raw[:2].count(0) == 1:
        return "utf-16-le" if raw[0] else "utf-16-be"
    return None


def _decode_by_guess(raw: bytes) -> tuple[str, str]:
    """The text of bytes that are not UTF-8, and the name of the encoding taken."""
    text = raw.decode("utf-8", errors="surrogateescape")
    strays = len(re.findall("[\udc80-\udcff]", text))
    if len(re.findall("[^\0-\x7f]", text)) > 3 * strays:  # UTF-8, touched by an older editor
        western = bytes(range(128, 256)).decode("cp1252", errors="replace")
        return text.translate(dict(enumerate(western, 0xDC80))), "UTF-8 with some cp1252"
    encoding = _code_page(raw)
    return raw.decode(encoding, errors="replace"), encoding


def _code_page(raw: bytes) -> str:
    """Guess the code page. A few accented letters are too little evidence, and give cp1252."""
    if not re.search(rb"[\x80-\xff]{4}", raw):
        return "cp1252"
    non_ascii_lines = b"\n".join(line for line in raw.splitlines() if not line.isascii())
    best = charset_normalizer.from_bytes(non_ascii_lines, cp_isolation=_OTHER_SCRIPTS).best()
    return best.encoding if best else "cp1252"

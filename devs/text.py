"""Reading a text file, whichever editor and system saved it."""

import codecs
import logging
import os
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
    """A file cannot be read as text.

    The message is meant to follow the file's name, as in "is too large: the limit is 16 MB".
    """


def read_text(path: str | os.PathLike[str]) -> str:
    """Read a text file, whichever encoding and line ends it was saved with.

    UTF-8, UTF-16 and UTF-32 are recognised. Otherwise a Windows code page is guessed, and a warning
    is logged.

    Parameters
    ----------
    path : str or path-like
        The file, of at most 16 MB.

    Returns
    -------
    str
        The text, with plain line feeds and no byte-order mark.

    Raises
    ------
    TextError
        If the file is missing, unreadable, too large, or not text.

    Examples
    --------
    >>> from pathlib import Path
    >>> from devs.text import read_text
    >>> _ = Path("towns.txt").write_bytes("Łódź\\r\\n".encode("utf-16"))
    >>> read_text("towns.txt")
    'Łódź\\n'
    """
    return decode(read_bytes(path), os.fspath(path))


def read_bytes(path: str | os.PathLike[str]) -> bytes:
    """Read a file's bytes, but refuse a file of over 16 MB.

    Parameters
    ----------
    path : str or path-like
        The file to read.

    Returns
    -------
    bytes

    Raises
    ------
    TextError
        If the file is missing, unreadable or too large.

    Examples
    --------
    >>> from pathlib import Path
    >>> from devs.text import read_bytes
    >>> _ = Path("note.txt").write_text("abc")
    >>> read_bytes("note.txt")
    b'abc'
    """
    try:
        with Path(path).open("rb") as file:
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
    """Turn a file's bytes into text, as ``read_text`` does, or with a known encoding.

    Parameters
    ----------
    raw : bytes
        The whole content of the file.
    name : str
        The file's name, for the warning that is logged if the encoding has to be guessed.
    encoding : str, optional
        The encoding of a file that does not mark its own. By default UTF-8 is tried, and then a
        Windows code page is guessed.
    remedy : str, default "save it as UTF-8"
        What that warning advises.

    Returns
    -------
    str
        The text, with plain line feeds and no byte-order mark.

    Raises
    ------
    TextError
        If the bytes are not text, or ``encoding`` is unknown or does not fit them.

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

"""From text in any encoding to UTF-8."""

import codecs
import re

from eventscope.errors import InputError, quoted

MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
CODE_PAGES = ["cp1252", "cp1250", "cp1251", "cp1253", "cp932", "gb18030", "cp949", "big5"]
EXAMINED = 1 << 16
STRAY_BYTES = "eventscope-stray-bytes"


def _as_cp1252(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error(STRAY_BYTES, _as_cp1252)


def to_utf8(content: bytes, encoding: str | None) -> tuple[bytes, tuple[str, ...]]:
    """The text without a byte-order mark or NULs, and a notice if the encoding had to be guessed."""
    notices: tuple[str, ...] = ()
    if encoding := encoding or _wide_encoding(content):
        content = _recoded(content, encoding)
    elif len(re.findall(rb"[\x01-\x08\x0e-\x19]", content[:EXAMINED])) > 2 + len(content[:EXAMINED]) / 100:
        raise InputError(
            "The file is not text, nor in any other format that can be read. Export the events as CSV."
        )
    elif not _is_utf8(content):
        guess = _code_page(content)
        text = content.decode("utf-8", STRAY_BYTES) if guess == "cp1252" else content.decode(guess, "replace")
        content = text.encode()
        notices = (f"The file is not UTF-8 and was read as {guess}. If names look wrong, set the encoding.",)
    return content.removeprefix(codecs.BOM_UTF8).replace(b"\0", b"").removesuffix(b"\x1a"), notices


def _wide_encoding(content: bytes) -> str | None:
    for mark, name in MARKS.items():
        if content.startswith(mark):
            return name
    head = content[:400]
    for zeros, others, name in ((head[1::2], head[::2], "utf-16-le"), (head[::2], head[1::2], "utf-16-be")):
        if zeros.count(0) > 0.6 * len(zeros) and others.count(0) < 0.1 * len(others):
            return name
    return None


def _recoded(content: bytes, encoding: str) -> bytes:
    try:
        return content.decode(encoding).encode()
    except LookupError:
        raise InputError(
            f"{quoted(encoding)} is not an encoding. Use a name like cp1252 or utf-16."
        ) from None
    except UnicodeError:
        raise InputError(
            f"The file is damaged, or its encoding is not {encoding}. Save it again as 'CSV UTF-8'."
        ) from None


def _is_utf8(content: bytes) -> bool:
    try:
        return content.isascii() or bool(content.decode())
    except UnicodeDecodeError:
        return False


def _code_page(content: bytes) -> str:
    """Lone accents among Latin letters are taken as Western: a few names cannot tell such pages apart."""
    from charset_normalizer import from_bytes

    first = re.search(rb"[\x80-\xff]", content)
    assert first is not None
    words = b" ".join(re.findall(rb"[A-Za-z]*[\x80-\xff][@-\xff]*", content[first.start() :][:EXAMINED]))
    lenient = words.decode("utf-8", "replace")
    mostly_utf8 = 2 * lenient.count("\ufffd") <= sum(not letter.isascii() for letter in lenient)
    if mostly_utf8 or not re.search(rb"[\x80-\xff]{3}", words):
        return "cp1252"
    if len(re.findall("[ぁ-ヶ]", words.decode("cp932", "ignore"))) > len(words) / 10:
        return "cp932"
    best = from_bytes(words, cp_isolation=CODE_PAGES).best()
    return "cp1252" if best is None else best.encoding

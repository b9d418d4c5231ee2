"""Decoding a text file's bytes into its characters."""

import codecs
import contextlib
import re
from collections.abc import Callable

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_LEGACY = ["cp1252", "cp1250", "gb18030", "cp932", "big5", "cp949", "euc_jp", "iso8859_2", "cp1251", "latin_1"]


def decode(
    data: bytes, encoding: str | None = None, known_words: Callable[[str], int] = lambda text: 0
) -> tuple[str, str]:
    """The text, and the name of its encoding. Only an ``encoding`` that was named can fail."""
    marked = next((name for mark, name in _MARKS.items() if data.startswith(mark)), None)
    head = data[:2000]
    if marked is None and head.count(0) > len(head) / 4:
        marked = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    if name := encoding or marked:
        return data.decode(name, errors="strict" if encoding else "replace"), name
    with contextlib.suppress(UnicodeError):
        return data.decode("utf-8"), "utf-8"
    name = _likeliest(
        b"\n".join([line for line in data[:200_000].splitlines() if not line.isascii()][:40]), known_words
    )
    return data.decode(name, errors="replace"), name


def _likeliest(sample: bytes, known_words: Callable[[str], int]) -> str:
    """A header is too short for statistics alone, so the code page that yields the most known words comes first."""
    import charset_normalizer  # Most files are UTF-8.

    detected = [match.encoding for match in charset_normalizer.from_bytes(sample, cp_isolation=_LEGACY)][:1]
    # Western text has few accents, which no statistics can tell from those of another code page.
    western = not re.search(rb"[\x80-\xff]{3}", sample)
    scores = {}
    for name in [*_LEGACY[:western], *detected, *_LEGACY]:
        with contextlib.suppress(UnicodeError):
            text = sample.decode(name)
            scores[name] = known_words(text) - 0.1 * sum(
                not sign.isalpha() for sign in re.findall(r"(?<=[a-z])[^ -~](?=[a-z])", text)
            )
    return max(scores, key=scores.__getitem__)

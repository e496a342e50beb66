"""Bytes to text. A legacy code page is taken only where no other gives a likely text."""

import codecs
import re
import unicodedata

from charset_normalizer import from_bytes

from core.refusal import quoted
from core.tables.errors import Ambiguous, TableError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# A table has too few words for statistics, so a code page must spell them all in one alphabet.
_ALPHABETS = {
    "cp1252": ("äöüßé", "àâçéèêëîïôùûüœ", "áéíóúñü", "àèéìòù", "áàâãçéêíóôõú", "åäöé", "æøåé", "áéíóúýþæöð"),
    "cp1250": ("čćđšž", "áčďéěíňóřšťúůýž", "áäčďéíĺľňóôŕšťúýž", "ąćęłńóśźż", "áéíóöőúüű", "ăâîşţ"),
    "cp1251": ("абвгдеёжзийклмнопрстуфхцчшщъыьэюяієїґў", "абвгдђежзијклљмнњопрстћуфхцчџшѓќѕ"),
    "cp1253": ("αβγδεζηθικλμνξοπρσςτυφχψωάέήίόύώϊϋ",),
    "cp1254": ("çğıöşüâi̇",),
}
_OTHER_PAGES = ("cp1257", "cp850", "cp437", "mac_roman", "gbk", "cp932", "cp949", "big5")
_UNIT_SIGNS = re.compile(
    r"[µμ](?=[A-ZΩ\u2126sm])|(?<![^\W\d_pnµμumkMG])[ΩΩ](?![^\W\d_])|[°º](?![^CF\s)\];,\"])|℃"
)
_PUNCTUATION = re.compile("[\u00a0±·×€£§©®™№–—‘’‚“”„«»…•‰]|[²³](?![^\\W\\d_])")
_INVISIBLE = re.compile("\x1b\\[[0-9;]*m|[\ufeff\u200b\u200e\u200f\u202a-\u202e\u2060]|\x1a\\s*\\Z")
_PADDING = re.compile(r"(?<!\x00)\x00+(?=[\t;,\"\n]|\Z)")
_WIDE_DIGITS = re.compile("[\uff0b\uff0d\uff0e\uff10-\uff19]+")
_CONTROL = re.compile("[\x00-\x08\x0e-\x1f\ud800-\udfff]")


def decode(content: bytes, encoding: str | None) -> str:
    encoding = encoding or _marked(content)
    try:
        return content.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        if not encoding and not _mostly_utf8(content):
            return _decode_legacy(content)
        raise TableError(
            f"The file is not valid {encoding or 'utf-8'} here. Retype the odd letter or save the file anew.",
            line=content.count(b"\n", 0, error.start) + 1,
        ) from None
    except (LookupError, ValueError):
        raise TableError(f"{quoted(encoding)} is not a known encoding.") from None


def clean(text: str) -> str:
    """One kind of line end, plain digits, composed accents, and nothing invisible."""
    text = re.sub("\r+\n|[\r\u2028\u2029\x85]", "\n", re.sub("\r{3,}", lambda run: "\n" * len(run[0]), text))
    text = _PADDING.sub("", _INVISIBLE.sub("", text))
    if control := _CONTROL.search(text):
        raise TableError(
            f"The control character U+{ord(control[0]):04X} has no place in a table. "
            "Is this a text or XLSX file?",
            line=text.count("\n", 0, control.start()) + 1,
        )
    text = _WIDE_DIGITS.sub(lambda wide: unicodedata.normalize("NFKC", wide[0]), text)
    return unicodedata.normalize("NFC", text)


def _marked(content: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    start = content[:2000]
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 4 > 4 * min(even, odd):
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _mostly_utf8(content: bytes) -> bool:
    text = content.decode("utf-8", "replace")
    broken = text.count("\ufffd")
    return len(text) - len(text.encode("ascii", "ignore")) - broken > broken


def _decode_legacy(content: bytes) -> str:
    clean(content[:2000].decode("latin-1"))  # nobody should be asked for the encoding of a picture
    foreign = [line for line in dict.fromkeys(content.splitlines()) if not line.isascii()]
    sample = b"\n".join(foreign[:2000])[:200_000]
    readings = {}
    for page in (*_ALPHABETS, *_OTHER_PAGES):
        try:
            content.decode(page)
        except UnicodeDecodeError:
            continue
        readings[page] = sample.decode(page, "ignore")
    words = {page: _foreign_words(text) for page, text in readings.items()}
    wordless = [page for page in readings if not words[page]]
    likely = (
        [page for page in wordless if page in _ALPHABETS]
        # The DOS and East Asian pages have signs where Windows has letters, so they must show a whole unit.
        or [page for page in wordless if re.search("°[CF]", readings[page])]
        or [
            page
            for page in readings
            if _spelt_in(words[page], _ALPHABETS.get(page, ()))
            or (page in wordless and _UNIT_SIGNS.search(readings[page]))
        ]
    )
    if len({content.decode(page).replace("μ", "µ") for page in likely}) == 1:
        return content.decode(likely[0])
    if not likely:
        guesses = [match.encoding for match in from_bytes(sample, cp_isolation=list(readings))]
        likely = sorted(readings, key=lambda page: (page != "cp1252", page not in guesses))
    examples = {min(words[page], default=readings[page][:20]): page for page in reversed(likely[:4])}
    raise Ambiguous(
        "The file does not say which encoding it has: it reads "
        + ", ".join(f"{quoted(word, 20)} in {page}" for word, page in reversed(examples.items()))
        + ".",
        option="encoding",
        choices=[*likely, *(page for page in readings if page not in likely)],
    )


def _foreign_words(text: str) -> set[str]:
    bare = _PUNCTUATION.sub(" ", _UNIT_SIGNS.sub(" ", text))
    return {word for word in re.findall(r"[A-Za-z\x80-\U0010ffff]+", bare) if not word.isascii()}


def _spelt_in(words: set[str], alphabets: tuple[str, ...]) -> bool:
    if not alphabets:
        return False
    latin = unicodedata.name(alphabets[0][0]).startswith("LATIN")
    for word in words:
        foreign = sum(not letter.isascii() for letter in word)
        if (foreign == len(word) > 2) if latin else (foreign < len(word)):
            return False
        if not (word[1:].islower() or word.replace("ß", "").isupper() or len(word) <= 3):
            return False
    letters = {letter for word in words for letter in word.lower() if not letter.isascii()}
    return any(letters <= set(alphabet) for alphabet in alphabets)

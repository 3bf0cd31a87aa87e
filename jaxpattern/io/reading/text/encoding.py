"""Telling a text's encoding, and replacing typographic signs."""

import codecs
import re
import unicodedata

HEAD_BYTES = 2**16

# UTF-32 comes first because its little-endian mark starts with UTF-16's.
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_CODE_PAGES = ["cp1250", "cp1251", "cp1252", "cp1253", "cp932", "cp949", "gb18030", "big5"]
# A degree sign after a number or in brackets, or a minus sign before a number, tells the page.
_SIGNS = {
    "gb18030": rb"[\d(\[]\xa1\xe3",
    "cp932": rb"[\d(\[]\x81\x8b|\x81\x7c\d",
    "cp949": rb"[\d(\[]\xa1\xc6",
    "cp850": rb"[\d(\[]\xf8[\s,;)\]]",
    "mac_roman": rb"[\d(\[]\xa1[\s,;)\]]",
}
_RUSSIAN_LETTERS = "оеаиінтсрвлкмдпуяыьгзбчйхжшюцщэфёъ"  # the commonest first
_RUSSIAN_WORD = re.compile("[А-ЩЭ-ЯЁЄІЇҐ]?[а-яёєіїґ]+|[А-ЩЭ-ЯЁЄІЇҐ][А-ЯЁЄІЇҐ]+|[дкмМГ](?:Б|Вт|Гц)[имдв]?т?")
_RARITY_OF_WORDS, _RARITY_OF_CAPITALS = 0.6, 0.33
# Those of place names and of the commonest words.
_KOREAN_SYLLABLES = (
    "가각간강개거경계고공과관광구국군금기김나남내다단대더덕도동득라레로리마명목무문미방번보부북분사산상"
    "서선성세소송수시신아안앙양어여역연영오용우울원위유은을의이인일자장전정제조종주중지진창천청춘충치태"
    "테파평포하한항해호화"
)
_LOOKALIKES = (
    dict.fromkeys("−‐‑‒–—", "-")
    | dict.fromkeys("º˚", "°")
    | dict.fromkeys("“”„", '"')
    | dict.fromkeys("‘’", "'")
    | dict.fromkeys("\ufeff\u200b\u200e\u200f\u202a\u202c\u2060", "")
)


def wide_encoding(head: bytes) -> str | None:
    """The kind of UTF-16 or UTF-32 that a file starts in, if any."""
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if head.startswith(mark):
            return encoding
    # Without a mark, digits in UTF-16 show as a zero in every other byte.
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if abs(even - odd) > len(head) / 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def code_page(head: bytes) -> str:
    """The likeliest Windows code page of text that is not UTF-8."""
    for page, sign in _SIGNS.items():
        if re.search(sign, head):
            return page
    # The detector below needs whole sentences, and a table has only names.
    if spelled := _page_of_names(head):
        return spelled
    # Lone accents and degree signs give a detector too little to go on.
    if not re.search(rb"[\x80-\xff]{3}|\x81", head):
        return "cp1252"
    from charset_normalizer import from_bytes  # slow to import, and seldom needed

    words = b"\n".join(line for line in head.splitlines() if not line.isascii())
    match = from_bytes(words, cp_isolation=_CODE_PAGES).best()
    return match.encoding if match else "cp1252"


def _page_of_names(head: bytes) -> str | None:
    """The page in which the words are spelled as Russian, Chinese or Korean is, if there is one."""
    words = [word for word in dict.fromkeys(re.findall(rb"[a-zA-Z\x80-\xff]+", head)) if not word.isascii()]
    is_russian = _is_russian(words)
    if not _is_chinese(words):
        return "cp1251" if is_russian else None
    # Russian capitals and Korean syllables pair up as common Chinese characters too.
    if is_russian and _rarity(b"".join(words).decode("cp1251", "ignore")) < _RARITY_OF_CAPITALS:
        return "cp1251"
    syllables = [sign for sign in b" ".join(words).decode("cp949", "replace") if not sign.isascii()]
    return "cp949" if sum(sign in _KOREAN_SYLLABLES for sign in syllables) > len(syllables) / 2 else "gb18030"


def _is_russian(words: list[bytes]) -> bool:
    text = b" ".join(words).decode("cp1251", "replace")
    # Accented Latin letters would stand among plain ones.
    parts = [part for part in re.findall(r"[^\W\d_]{2,}", text) if not part.isascii()]
    sound = [part for part in parts if _RUSSIAN_WORD.fullmatch(part)]
    has_symbols = re.search(r"[^\w\s№«»°±–—“”„’…·]", text)
    is_spelled = len(sound) >= 0.8 * len(parts) > 0 and not has_symbols
    return is_spelled and _rarity("".join(sound)) < _RARITY_OF_WORDS


def _rarity(letters: str) -> float:
    """From 0 to 1: how far down the list of Russian letters these are on average. Random ones give 0.5."""
    # A sign that is not in the list counts as the rarest.
    ranks = [_RUSSIAN_LETTERS.find(letter) % len(_RUSSIAN_LETTERS) for letter in letters.lower()]
    return sum(ranks) / len(ranks) / len(_RUSSIAN_LETTERS) if ranks else 1.0


def _is_chinese(words: list[bytes]) -> bool:
    try:
        text = b" ".join(words).decode("gb18030")
    except UnicodeDecodeError:
        return False
    # GBK has its punctuation in the rows A1 to A3, and its common characters in B0 to D7.
    codes = [sign.encode("gb18030") for sign in text if not sign.isascii()]
    codes = [code for code in codes if not (0xA1 <= code[0] <= 0xA3 and code[1] >= 0xA1)]
    common = [code for code in codes if 0xB0 <= code[0] <= 0xD7 and code[1] >= 0xA1]
    # Two accented letters within a word look like a character.
    may_be_latin = len(codes) <= len(re.findall(r"(?<=[a-zA-Z])[^\x00-\x7f](?=[a-zA-Z])", text))
    # Big5 and Shift JIS end half of their characters with a byte that GBK keeps for rare ones.
    rare = sum(code[1] < 0xA1 for code in codes)
    return len(common) >= 0.5 * len(codes) and rare <= 0.1 * len(codes) and not may_be_latin


def plain(text: str) -> str:
    """Text with typographic minus signs, quotes, spaces and digits replaced by the plain ones.

    >>> plain("−１２.5º")
    '-12.5°'
    """
    if text.isascii():
        return text
    for lookalike, replacement in _LOOKALIKES.items():
        text = text.replace(lookalike, replacement)
    return unicodedata.normalize("NFKC", text)

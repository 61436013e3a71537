"""Text from bytes whose encoding nobody recorded."""

from __future__ import annotations

import codecs
import re
import unicodedata

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_LEGACY = ("cp1252", "cp1251", "cp932", "gb2312", "euc_kr", "big5", "mac_roman")  # the first wins a tie
_COMMON_IDEOGRAPHS = {"cp932": (0x88, 0x98), "gb2312": (0xB0, 0xD7), "big5": (0xA4, 0xC6)}  # by first byte
_SAMPLE_BYTES = 2000
_WORD = re.compile(r"[^\W\d_]+")
_VOICED_KANA = re.compile("[ｶ-ﾄﾊ-ﾎ]ﾞ|[ﾊ-ﾎ]ﾟ")
_PUNCTUATION = set("‘’“”–—…«»°©®·¡¿€£§\u00a0\u3000、。・「」（）")
# A short name is valid in several East Asian encodings at once. In a score it is most likely spelt from these.
_MUSICAL = set(
    "琴钢鋼提笛鼓管号號吉他贝貝斯声聲唱旋律主左右手弦乐樂楽歌曲音轨軌伴奏低高中小大萨薩克簧筝胡打击擊人和合"
    "피아노바이올린첼로기타베스드럼보컬멜디플루트반주른왼손비클라리넷색소폰랙래"
)


def decode(data: bytes) -> str:
    """Unicode in any form, else the Windows or Mac encoding in which the text looks most like words."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return data.decode(encoding, errors="replace")
    head = data[:_SAMPLE_BYTES]
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > max(len(head) // 4, 4 * min(even, odd), 1):
        return data.decode("utf-16-be" if even > odd else "utf-16-le", errors="replace")
    try:
        return data.decode()
    except UnicodeDecodeError as error:
        around = data[max(error.start - 100, 0) : error.start + 100 * _SAMPLE_BYTES]
    foreign = dict.fromkeys(piece for piece in re.split(rb"[\r\n\t,;]", around) if not piece.isascii())
    sample = b" ".join(foreign)
    sample = sample if len(sample) <= _SAMPLE_BYTES else sample[:_SAMPLE_BYTES].rpartition(b" ")[0]
    return data.decode(max(_LEGACY, key=lambda encoding: _plausibility(sample, encoding)), errors="replace")


def _plausibility(sample: bytes, encoding: str) -> float:
    """The mean over the characters beyond ASCII of how natural each is where it stands, from 0 to about 1."""
    try:
        text = sample.decode(encoding)
    except UnicodeDecodeError:
        return -1.0
    points = sum(
        _letter(letter, word, encoding) for word in _WORD.findall(text) for letter in word if ord(letter) > 127
    )
    points += 0.8 * sum(each in _PUNCTUATION for each in text)
    return points / max(sum(ord(each) > 127 for each in text), 1) - 0.15 * (encoding == "mac_roman")  # long gone


def _letter(letter: str, word: str, encoding: str) -> float:
    script = unicodedata.name(letter, "").split(" ")[0]
    n_ascii = sum(each.isascii() for each in word)
    well_cased = word.islower() or word.istitle() or word.isupper()
    if script == "LATIN":
        return 0.9 if well_cased and (3 * n_ascii >= len(word) or len(word) == 1) else 0.3
    if script == "CYRILLIC":
        return 0.0 if n_ascii else 0.85 if well_cased and "А" <= letter <= "ё" else 0.3
    if letter in _MUSICAL or script in ("HIRAGANA", "KATAKANA", "KATAKANA-HIRAGANA"):
        return 1.1 if encoding != "big5" or script == "CJK" else 0.3
    if script == "HALFWIDTH":
        return 0.8 if _VOICED_KANA.search(word) else 0.1 if n_ascii else 0.5
    low, high = _COMMON_IDEOGRAPHS.get(encoding, (0, 0))
    common = script == "HANGUL" or (script == "CJK" and low <= letter.encode(encoding)[0] <= high)
    return (0.6 if n_ascii else 0.75) if common else 0.2

"""Telling which encoding a text has, when it is neither Unicode nor Western."""

import re

# Encodings overlap, so that most decode one another's bytes. These are words that a table is likely to hold.
_JAPANESE = "年齢|死亡|生存|人口|男|女|歳|出生|平均|[ぁ-ん]{3}"
_RUSSIAN = "возраст|мужч|женщ|смерт|насел|год|лет|вік|рожд"
_WORDS = {
    "cp932": _JAPANESE,
    "euc_jp": _JAPANESE,
    "gb18030": "年龄|死亡|生存|人口|男|女|岁|出生|平均",
    "big5": "年齡|死亡|生存|人口|男|女|歲|出生|平均",
    "cp949": "연령|나이|사망|생존|인구|남자|여자|출산|기대",
    "cp1251": _RUSSIAN,
    "koi8_r": _RUSSIAN,
    "cp866": _RUSSIAN,
    "cp1253": "ηλικ|άνδρ|άρρεν|γυναίκ|θήλε|θάνατ|έτος",
    "cp1255": "גיל|זכר|נקב|נשים",
    "cp1256": "عمر|ذكور|إناث|وفيات",
    "cp874": "อายุ|ชาย|หญิง",
    "cp1250": "věk|muži|mężcz|płeć|úmrt|życi|zemřel|nők",
    "cp1254": r"\byaş\b|kadın|\byıl\b",
}
# Failing such words: the scripts whose encodings seldom fit other text, with their common letters.
_SCRIPTS = {"cp932": r"[ぁ-ヶ一-龥]", "cp949": r"[가-힣]", "cp1251": r"[а-яёА-ЯЁ]"}
_SAMPLE = 2**16


def likely_encoding(content: bytes, looks_garbled: bool) -> tuple[str, str] | None:
    """The encoding that makes words of the content, and one of those words."""
    first = re.search(rb"[\x80-\xff]", content)
    sample = content[first.start() :][:_SAMPLE] if first else b""
    sample = sample.rpartition(b"\n")[0] if len(sample) == _SAMPLE else sample
    before = content[: first.start()][-20:] if first else b""
    texts = {encoding: text for encoding in _WORDS if (text := _decoded(before + sample, encoding))}
    words = {encoding: re.findall(_WORDS[encoding], text, re.I) for encoding, text in texts.items()}
    best = max(words, key=lambda encoding: len("".join(set(words[encoding]))), default=None)
    if best and words[best]:
        return best, words[best][0]
    for encoding, letter in _SCRIPTS.items() if looks_garbled else ():
        text = texts.get(encoding, "")
        runs = re.findall(rf"(?<![A-Za-z]){letter}{{2,}}", text)
        if runs and len("".join(runs)) > 0.8 * len(re.findall(r"[^\x00-\x7f]", text)):
            return encoding, runs[0][:20]
    return None


def _decoded(sample: bytes, encoding: str) -> str | None:
    try:
        return sample.decode(encoding)
    except UnicodeError:
        return None

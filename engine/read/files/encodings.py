"""Turns bytes into text. Where a file is not Unicode, the code page is the one that spells its words most plausibly.

Statistical detectors need long passages, and a table may have three accented letters in all.
"""

import codecs
import re
from itertools import islice

BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)

# The letters beyond ASCII that a file may use together, commonest first. The Western languages are pooled, since
# a list of members mixes their names.
WESTERN = "éäüöáóíãçñåøæßèàêúâôõîòùìûëïœðþýÿ"
POLISH, CZECH, SLOVAK = "łęąóżśćńź", "íáěéřžýčšůúňťďó", "áíýčéžšúľťôňóäďĺŕ"
HUNGARIAN, ROMANIAN, CROATIAN, GERMAN = "éáöőóíüúű", "ăţîşâ", "čšžćđ", "äüöß"
CENTRAL = (POLISH + GERMAN, CZECH + GERMAN, SLOVAK + GERMAN, HUNGARIAN, ROMANIAN, CROATIAN + GERMAN)
ALPHABETS = {
    "cp1252": (WESTERN,),
    "cp850": (WESTERN,),
    "mac_roman": (WESTERN,),
    "cp1250": CENTRAL,
    "cp1251": ("оеаинтсрвлкмдпуяызьгбчйжхшіюцщэфъїєёјљњћђџўґ",),
    "cp1253": ("αοιετνσρηκπμυλςίόάέδγήωύχθφώβξζψϊϋΐΰ",),
    "cp1256": ("اليمونرتبةعدسفهكقأحجشطصىخإزثضذغئءظؤآپچژگکéèàêçâôîûùëïüœ",),
    "cp1254": ("ıüşçğöİâî",),
    "cp1255": ("יוהלארתבמשנעםדקחפסכגןטצזךףץ",),
    "cp1257": ("ėšųįžąūčę", "āēīšūņļžķģč", "äõüöšž"),
}
SIGNS = "\xa0‘’“”„‚«»‹›–—…•·€£¥¢§©®™°±×÷‰†‡µºª¹²³¼½¾´¿¡№،؛؟"

LETTER = r"[^\W\d_ºª¹²³¼½¾µ]"
ACCENTED = "[à-öø-ž]"
NOT_LATIN = "[\u0386-\u06ff]"
# What no language here would write, in lower case. Each is what some letter looks like in the wrong code page.
MISSPELLINGS = re.compile(
    "|".join(
        [
            # Two scripts in one word.
            rf"[a-zà-ž]{NOT_LATIN}|{NOT_LATIN}[a-zà-ž]",
            # A sign inside a word, after one, or before one.
            rf"(?<={LETTER})[„‚‹›«»…•€£¥¢§©®™°±×÷‰†‡µºª¹²³¼½¾¿¡№،؛؟]+(?={LETTER})",
            rf"(?<={LETTER})[„‚£¥§¿¡]|(?<=[a-z]{{3}})[¹³¾±]|(?<=[a-z]{{2}})[–—][a-z]\b",
            rf"[‰†‡¹²³¼½¾¥¢](?={LETTER})|£(?!(?:k|m|mn|bn|s|pa|pm|pw)\b)(?={LETTER})",
            # Accented letters in a run, or in a pair that does not occur.
            rf"{ACCENTED}(?={ACCENTED}{{3}})|[æøè][á-åè-ïý]|[à-åè-ï][øè](?<!éè)",
            # A letter that is no word by itself.
            rf"(?<!{LETTER})[æçìîïðñòõþÿłżźćčřšžđ](?!{LETTER})",
            # A Western letter where its own language never has it.
            rf"(?<={LETTER})[ìù](?={LETTER})|è[aiouy]|(?<=[aeio])æ|[^\Waeiouy]ñ|ñ(?![aeiouáéíóú])",
            rf"õ(?![ehiklmnpru])|ã(?![oes])(?={LETTER})|\bð|þ(?![aeoruváóæö])|ÿ(?=[a-z])",
            # In other scripts: a final form within a word, and letters that cannot begin one or follow a consonant.
            rf"[ςםןךףץةى](?={LETTER})|\b[ьыъςםןךףץةى]|[бвгджзклмнпрстфхцчшщ]й",
        ]
    )
)


def to_text(content: bytes) -> str:
    encoding = _unicode_encoding(content)
    try:
        return content.decode(encoding)
    except UnicodeDecodeError:
        if encoding == "utf-8-sig" and not _mostly_utf8(content):
            encoding = code_page(content)
        return content.decode(encoding, "replace")


def _unicode_encoding(content: bytes) -> str:
    for mark, encoding in BYTE_ORDER_MARKS:
        if content.startswith(mark):
            return encoding
    head = content[:2000].rstrip(b"\0")
    if head.count(0) > len(head) / 4:
        return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    return "utf-8-sig"


def _mostly_utf8(content: bytes) -> bool:
    """Say whether the text is UTF-8 but for a few bytes. One letter cut in half should not garble all the others."""
    text = content[:1_000_000].decode("utf-8", "replace")
    broken = text.count("\ufffd")
    beyond_ascii = len(text) - len(text.encode("ascii", "ignore"))
    return beyond_ascii > 4 * broken + 1


def code_page(content: bytes) -> str:
    """Choose the page with the fewest faults.

    In a tie cp1252 wins, and then the page that gives the commonest letters.
    """
    sample = _sample(content)

    def implausibility(page: str) -> tuple[int, bool, float]:
        text = sample.decode(page, "replace")
        foreign, rarity = min(_fit(text, alphabet) for alphabet in ALPHABETS[page])
        misspelt = len(MISSPELLINGS.findall(_lower(text)))
        return foreign + misspelt + _odd_capitals(text), page != "cp1252", rarity

    return min(ALPHABETS, key=implausibility)


def _sample(content: bytes) -> bytes:
    """Collect distinct words with a byte beyond ASCII, each from a few letters before that byte."""
    words: dict[bytes, None] = {}
    for match in islice(re.finditer(rb"[\x80-\xff][A-Za-z\x80-\xff]{0,40}", content), 20_000):
        before = content[max(match.start() - 3, 0) : match.start()]
        words[re.split(rb"[^A-Za-z]", before)[-1] + match[0]] = None
    return b" ".join(islice(words, 500))


def _lower(text: str) -> str:
    # The lower case of a Turkish İ would be two characters.
    return text.replace("İ", "i").lower()


def _fit(text: str, alphabet: str) -> tuple[int, float]:
    """Return how many characters the alphabet lacks, and how rare the others are in it, from 0 to 1."""
    ranks = [alphabet.find(letter) for letter in _lower(text) if not letter.isascii() and letter not in SIGNS]
    known = [rank / len(alphabet) for rank in ranks if rank >= 0]
    return len(ranks) - len(known), sum(known) / len(known) if known else 1.0


def _odd_capitals(text: str) -> int:
    """Count the words in which a letter beyond ASCII breaks the pattern of capitals, as in "annŽe" and "MŠnner"."""
    words = re.findall(f"{LETTER}+", text.replace("ß", ""))
    return sum(_breaks_case(word) for word in words)


def _breaks_case(word: str) -> bool:
    for index in range(1, len(word)):
        pair, following = word[index - 1 : index + 1], word[index + 1 : index + 2]
        if not pair.isascii() and pair[1].isupper() and (pair[0].islower() or following.islower()):
            return True
    return len(word) > 2 and word[:-1].isupper() and word[-1].islower() and not word[-1].isascii()

"""The words for yes and no and for statuses, in cells and in titles."""

import re
from dataclasses import dataclass

from spillover.read.buyer_tables.column import COUNTS, IDS, Column
from spillover.read.column_names import simplified
from spillover.read.invalid_names import means_nobody

YES, NO, BLANK, UNKNOWN = range(4)

# Patterns are for simplified text, and each matches at the start of a word.
_YES = (
    r"y|yes|yep|t|true|1( 0+)?|x|on|checked|ja|j|wahr|oui|vrai|si|s|sim|verdadero|vero|waar|tak"
    r"|evet|igen|ano|kylla|да|是|はい|예"
)
_NO = (
    r"n|no|nope|f|false|0( 0+)?|off|unchecked|nein|falsch|non|faux|falso|nao|nee|onwaar|nej|nei"
    r"|nie|ne|nem|hay[ıi]r|ei|нет|否|いいえ|아니요"
)
_MARKS = dict.fromkeys("✓✔✅☑+○◯●", YES) | dict.fromkeys("✗✘❌☐\N{MULTIPLICATION SIGN}", NO)
_NOT = (
    r"^(not?|non|never|did ?n ?o?t|do(es)? ?n ?o?t|has ?n ?o?t|nicht|kein\w*|pas|sans|sin|nao"
    r"|niet) |^un(?=[^s]|sold|succ|subs)"
)
_PENDING = (
    r"(pending|open|waiting|awaiting|on hold|draft|sent|invited|authori[sz]ed|offen|en attente"
    r"|in wartestellung|(zahlung )?ausstehend|pendiente|tbd|requires|checkout draft|in review)\b"
)
STATUS = r"status|outcome|result|stage|statut|estado|stato|ergebnis|resultat"
RECORD = r"\d"
BUYING_RECORD = r"purchas|bought|\bpaid\b|\borders\b|order count|\bspen[td]\b|gekauft|bezahlt|bestellungen"
OTHER_CHANNEL = r"\b(sms|phone|whatsapp|push|post)\b"
_QUANTITY = rf"{COUNTS}|price|amount|total|value|discount|\border\b|wave|turn|\bday\b|week|month|%"


@dataclass(frozen=True)
class Question:
    """What a table's rows are asked, with the words that answer it in a title or in a cell.

    Attributes:
        roles: Those by which a caller names a column whose yes means yes, and one whose yes means no.
        meaning: What a row with a yes is, for messages.
        off_topic: Titles of columns that are about something else.
    """

    roles: tuple[str, str]
    meaning: str
    positive: str
    negative: str
    off_topic: str


_PURCHASE = (
    r"accept|answer|respon|repl|bought|buy|purchas|own|paid|conver|redeem|ordered|sold|sale"
    r"|succe|captur|won\b"
    r"|complet|settled|approved|confirmed|processing|shipped|delivered|fulfilled|took|taken"
    r"|signed|joined|active"
    r"|is customer|partially (refunded|paid)|angenommen|gekauft|kauf|bezahlt|antwort"
    r"|abgeschlossen|in bearbeitung|achet|achat|paye"
    r"|reponse|acept|aceit|compr(?!e)|pagad|pago|respuesta|acquist|pagat|gekocht|betaald"
)
FAILURE = (
    r"declin|reject|refus|denied|fail|refund|cancel|void|lost|expire|return|revers|charge ?back"
    r"|disput|abandon"
    r"|churn|ignored|incomplete|inactive|error|blocked|trash|abgelehnt|storn|(ruck|zuruck)?erstattet"
    r"|fehlgeschlagen|annul|rembours"
    r"|echou|rechaz|reembols|fallid|rifiut|recus|geweigerd|geannuleerd"
)
OPT_OUT = (
    r"exclu|opt(ed)? ?out|unsub|do ?n ?o?t|dnc\b|no (contact|mail|email|marketing)|block"
    r"|suppress|blacklist|bounc|cleaned"
    r"|complain|spam|stop|abgemeldet|gesperrt|desinscri|desabonn|baja"
)
_OPT_IN = (
    r"subscri|opt(ed)? ?in|consent|marketing|newsletter|contactable|(can|may|ok to) (contact"
    r"|e ?mail)|allow|permi|mailable|angemeldet|abonn|einwillig"
)
BOUGHT = Question(
    roles=("accepted", "declined"),
    meaning="bought",
    positive=_PURCHASE,
    negative=FAILURE,
    off_topic=rf"{OPT_OUT}|{_OPT_IN}|fulfil|ship|deliver|tax|risk|verif|terms|gdpr|vip|gift|guest|\breturning|\bwould\b|likely|intend",
)
EXCLUDED = Question(
    roles=("exclude", "include"),
    meaning="are to be excluded",
    positive=rf"{OPT_OUT}|accepted$|own|bought|purchased|inactive",
    negative=rf"{_OPT_IN}|active",
    off_topic=r"fulfil|ship|tax|risk|verif|vip|reason|financ|payment",
)


def polarity(text: str, question: Question) -> int:
    """YES, NO or UNKNOWN, for a title or a status. The word that starts first counts."""
    for negated, words in ((False, text), (True, re.sub(_NOT, "", text))):
        patterns = {YES: question.positive, NO: question.negative}
        found = {
            m.start(): k for k, pattern in patterns.items() if (m := re.search(rf"\b(?:{pattern})", words))
        }
        if found and (negated or min(found) == 0 or not re.match(_NOT, text)):
            verdict = found[min(found)]
            if NO in found.values() and not words.startswith("partially"):
                verdict = verdict if question is EXCLUDED else NO  # as in "purchase cancelled"
            return YES + NO - verdict if negated and words != text else verdict
    return UNKNOWN


def plain_answer(cell: str) -> int:
    text = simplified(cell)
    if cell in _MARKS:
        return _MARKS[cell]
    if not cell.strip("-\N{EN DASH}\N{EM DASH}?. ") or means_nobody(cell):
        return BLANK
    return YES if re.fullmatch(_YES, text) else NO if re.fullmatch(_NO, text) and cell[0] != "-" else UNKNOWN


def status_answer(cell: str, question: Question) -> int:
    text = simplified(cell).removeprefix("wc ")
    return BLANK if re.match(_PENDING, text) else polarity(text, question) if len(text) < 40 else UNKNOWN


def kind_of(column: Column, question: Question) -> str:
    """The word "flag" if most cells are yes or no, "status" if most are a status, and otherwise ""."""
    words = {cell: plain_answer(cell) for cell in set(column.sample)}
    if (
        not words
        or len(words) > 30
        or column.mostly("@")
        or (column.holds_amounts and column.says(_QUANTITY))
    ):
        return ""
    if column.counts_rows and column.position == 0 and (not column.words or column.says(IDS)):
        return ""
    plain = sum(words[cell] != UNKNOWN for cell in column.sample)
    if column.holds_amounts or (all(len(cell) == 1 for cell in words) and not column.says(STATUS)):
        is_titled = polarity(column.words, question) != UNKNOWN and not column.holds_amounts
        return "flag" if plain == len(column.sample) or (is_titled and plain) else ""
    statuses = {cell for cell in words if words[cell] == UNKNOWN and status_answer(cell, question) != UNKNOWN}
    known = plain + sum(cell in statuses for cell in column.sample)
    return "" if 2 * known < len(column.sample) else "flag" if 2 * plain >= known else "status"

"""What the header of a forecast's column says, as a whole and beside what the column holds."""

import re
import unicodedata
from typing import Literal, NamedTuple

from app.files.options import ForecastRole
from app.files.tables.kinds import CellKind

# The user names roles. The others are parts of a volume or of a handle time, or of no use.
Topic = ForecastRole | Literal["handled", "lost", "duration", "talk", "hold", "wrap", "other"]
WORK: tuple[Topic, ...] = ("total_time", "handle_time", "talk", "duration", "hold", "wrap")
FORECAST, UNSAID, ACTUAL = range(3)
TOTAL_WORD = r"(?i)\b((sub-?)?tota(l|ls|le|al)|sum|summe|gesamt\w*)\b"

_COUNTS = {CellKind.NUMBER}
_LENGTHS = {CellKind.NUMBER, CellKind.CLOCK, CellKind.LENGTH}
_TIMES = {CellKind.MOMENT, CellKind.CLOCK}
_STARTS = _TIMES | {CellKind.NUMBER, CellKind.DATE}
_DATES = {CellKind.DATE, CellKind.MOMENT, CellKind.NUMBER, CellKind.TEXT}

# In English, and where they differ German, French, Spanish, Italian, Portuguese and Dutch.
_JOBS = (
    "volum|calls|contacts|offered|jobs|arrivals|tickets|chats|requests|mails|interactions|"
    "conversations|\\b(offer|nco)\\b|anrufe|appels|llamadas|chiamate|chamadas|oproepen"
)
_FORECASTS = "forecast|fcst|fcast|\\bfc\\b|predict|expect|project|\\bplan|prognos|pr[ée]v[ui]|yhat"
_ACTUALS = (
    "actual|\\bact\\b|observed|histor|\\blast\\b|prior\\b|previous|\\bl[yw]\\b|\\bist\\b|r[ée]el"
)
_MEANS = "avg|average|mean|aht|\\batt\\b|\\bper\\b|moy|medi|schnitt|mittl|gem\\b|^(dmt|tmo|tma)"
_TIME = "time|duration|length|\\b(s|ms|secs?|seconds|mins?|minutes|hrs|hours)\\b|aht|zeit|dauer"
_NO_COUNT = f"^(?=.*({_TIME})|(?!.*({_JOBS}|count|number|agents))).*"
_WITHOUT = "excl\\w*|without|w per o"
_PARTS: dict[Topic, str] = {
    "talk": "talk|\\batt\\b|conversation|interaction (?!s)|acd ?time|gespräch(s|$)",
    "hold": "\\bhold|hold ?time|held time|haltezeit",
    "wrap": "wrap|acw|after ?(call|contact)|post ?call|\\bwork ?time|nachbearbeitung",
}
_LOST = "aband|\\bab(a?n|d)\\b|missed|lost|(un|not )(answered|handled)|dropped|verlor|perd[iu]"
_HANDLED = (
    "handle[ds]|answered|\\b(ans|nch)\\b|^(answer|acd|acd calls)$|served|accepted|connected|"
    "completed|solved|closed|taken|angenommen|beantwortet|bearbeitet|trait[ée]s|r[ée]pondus|atendid"
)

# A header has the first topic that fits both it and its cells. Within one, an earlier line wins.
_RULES: list[tuple[Topic, set[CellKind], str]] = [
    ("length", _LENGTHS, "^(interval|period|slot) ?(length|duration|size|minutes|mins)"),
    ("length", _LENGTHS, "^(length|minutes|mins)( in)? ?(s|sec|min|h|hr|second|minute|hour)?s?$"),
    (
        "queue",
        {CellKind.TEXT, CellKind.NUMBER},
        "^(\\w+ )?(queue|skill|split|channel|team|group|department|dept|site|campaign|lob|"
        "line of business|product|service|language|region|market|brand|"
        "warteschlange|cola|wachtrij)s? ?(name|id|type|set|no|number)?$",
    ),
    ("volume", _COUNTS, "^count of"),
    (  # shares, extremes, bounds and other people's times
        "other",
        _LENGTHS,
        "%|percent|pct|level(?! \\d)|(?<!arrival )(?<!call )\\brate|occupan|utili[sz]|shrink|"
        "varian|\\b(ratio|share|sla?|var|cost|break|ring|avail(able)?|so far|to date)s?\\b|\\bdiff|"
        "error|accura|deviat|\\bstd|distribution|lower|upper|\\bmax|minimum|^min |longest|shortest|"
        f"delta|^(?=.*({_TIME})).*(median|\\bp\\d\\d\\b)|peak|score|cumul|running|ytd|"
        "wait|delay|speed|\\basa\\b|(queue|answer|response|ringing) ?(time|dur|hold)|in queue|idle|"
        f"\\blog(ged| ?in)|\\baux|per (agent|fte|head)|within|availability$|({_LOST}).*({_TIME})|"
        "to answer|(ivr|shift|pause|lunch|meeting|training|outage|start ?up|set ?up) (time|dur)",
    ),
    (  # what numbers the rows
        "other",
        _COUNTS,
        "\\bid$|^(call|ticket|job) (no|number)$|^(year|month|week|wk|index|row|no|nr|unnamed)"
        "( no| number| \\d+)?$|nodes|cpus",
    ),
    (
        "handle_time",
        _LENGTHS,
        f"{_NO_COUNT}(aht|\\bacht\\b|handle(?!s\\b)(?!d(?! ?time|ur| dur))|handling|"
        "(service|processing) ?time|(?<!nach)bearbeitung|traitement|\\b(dmt|tmo|tma)\\b|afhandel)",
    ),
    *((part, _LENGTHS, f"{_NO_COUNT}({words})") for part, words in _PARTS.items()),
    (
        "duration",
        _LENGTHS,
        "duration|dauer|dur[ée]e|dura[cçzt]|(call|contact|chat|job)s? ?(length|minutes|mins|sec)|"
        "(avg|average|mean|total) (call |contact |job )?(time|minutes)|(seconds|minutes) per",
    ),
    (  # people, and jobs of some sort that the others include or that never queue
        "other",
        _COUNTS,
        "agents|staff|\\b(ftes?|heads|hc|hold|held|short)\\b|head ?count|operators|people|seats|"
        "erlang|wrap|acw|transfer|voicemail|callback|overflow|repeat|blocked|busy|length|"
        "backlog|concurrent|^(active|open)\\b",
    ),
    ("lost", _COUNTS, _LOST),
    ("other", _COUNTS, f"({_HANDLED}).*(\\d|{_TIME})"),
    ("handled", _COUNTS, f"^(?!.*offered).*({_HANDLED})"),
    ("volume", _COUNTS, f"^(?!.*(outbound|outgoing|queued)).*({_JOBS})"),
    ("other", _COUNTS, "agent|requir|schedul|roster|needed|hours|\\bhrs"),
    ("volume", _COUNTS, f"{_JOBS}|{_FORECASTS}|{_ACTUALS}|demand|(?<!ac)(?<!dis)count\\b|anzahl"),
    ("volume", _COUNTS, "incoming|inbound|received|presented|\\bvol\\b|(arrival|call) rate"),
    ("end", _TIMES, "^(interval|period|time)? ?(end|to$|until|bis$|fin$)"),
    ("start", _STARTS, "start|begin|^from|^von$|d[ée]but|inicio"),
    ("start", _STARTS, "time|interval|period|slot|hour|zeit|heure|hora|^ora|tijd"),
    ("date", _DATES, "date|datum|fecha|^data$"),
    ("date", _DATES, "day|tag$|jour|^d[ií]a$|giorno|dag$"),
]


class Meaning(NamedTuple):
    """Of two columns with one topic, the one with the lesser meaning is the likelier."""

    topic: Topic | None
    tense: int
    rule: int
    is_total: bool  # over the period, and not a mean for each job
    is_mean: bool


def meaning_of(header: str, kind: CellKind | None = None) -> Meaning:
    """With no `kind`, the header alone decides."""
    # `Calls incl. transfers` are calls, and `AHT without the wait` is a handle time.
    text = re.sub(f" (incl\\w*|{_WITHOUT}) [^%]*", " ", words_of(header)).strip()
    found = (
        (rule, topic)
        for rule, (topic, kinds, pattern) in enumerate(_RULES)
        if (kind is None or kind in kinds) and re.search(pattern, text)
    )
    rule, topic = next(found, (0, None))
    tense = ACTUAL if re.search(_ACTUALS, text) else UNSAID - bool(re.search(_FORECASTS, text))
    is_mean = bool(re.search(_MEANS, text))
    is_total = not is_mean and bool(re.search("\\btot|\\bsum|gesamt", text))
    return Meaning(topic, tense, rule, is_total, is_mean)


def words_of(header: str) -> str:
    """In lower case, with one space between them. `Calls/hr` is `calls per hr`."""
    text = re.sub("(?<=[a-z])(?=[A-Z])", " ", unicodedata.normalize("NFKC", header[:200]))
    return " ".join(re.findall(r"[^\W_]+|%", text.casefold().replace("/", " per ")))


def may_be_of_other_things(header: str) -> bool:
    """As `Planned` or `Forecast load` may, unlike `Forecast` or `Planned calls`."""
    text = words_of(header)
    return not re.search(f"{_JOBS}|demand|\\bvol\\b|^(sum of |total )?(?!plan)\\w+$", text)


def includes(header: str, part: Topic) -> bool:
    """As `Talk + wrap` includes the wrap-up."""
    return bool(re.search(_PARTS[part], re.split(f" (?:{_WITHOUT}) ", words_of(header))[0]))


def is_known(header: str) -> bool:
    return meaning_of(header).topic not in {None, "other"}

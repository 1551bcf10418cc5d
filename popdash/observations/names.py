"""What a column's name says about it."""

import re

_TIME_WORDS = frozenset(
    """t time times year years yr date datetime timestamp day days week weeks month months hour hours minute
    minutes generation season jahr zeit datum tag woche année annee temps jour año ano fecha tiempo día dia anno jaar
    vuosi år rok""".split()  # noqa: SIM905
)
# These mark the times only where no column has one of the names above: beside a year, "doy" may be what was observed.
_LESSER_TIME_WORDS = frozenset(
    """dpi hpi doy epiweek wk hr hrs elapsed timepoint dzień czas год день время дата έτος 时间 時間 日期 天数
    天 年 年份 日 日数 시간 날짜 연도""".split()  # noqa: SIM905
)
ALL_TIME_WORDS = _TIME_WORDS | _LESSER_TIME_WORDS
YEAR_RANGE = (1500, 2200)
DATE_WORDS = {"date", "datum", "fecha"}
YEAR_WORDS = {"year", "yr", "jahr", "année", "annee", "año", "ano", "anno", "jaar", "mmwr year", "epi year", "iso year"}
MONTH_WORDS = {"month", "mo", "mon", "monat", "mois", "mes", "maand"}
DAY_WORDS = {"day", "tag", "jour", "día", "dia", "dag"}
WEEK_WORDS = {"week", "wk", "woche", "semaine", "semana", "mmwr week", "epi week", "epiweek", "iso week"}
DAY_OF_YEAR_WORDS = {"doy", "yday", "day of year", "julian", "julian day", "jday", "ordinal day"}
HOUR_WORDS = {"hour", "hr", "stunde", "heure", "hora"}
CLOCK_WORDS = HOUR_WORDS | {"time", "clock", "time of day", "zeit", "uhrzeit", "temps", "tiempo"}
SPECIES_WORDS = {
    *("species", "taxon", "animal", "organism", "variable", "population", "name"),
    *("art", "espèce", "especie"),
}
GROUP_WORDS = {"treatment", "experiment", "site", "replicate", "rep", "plot", "trial", "run", "group", "location"}
ROW_NUMBER_WORDS = {"", "id", "row", "rownames", "no", "nr", "index", "obs", "unnamed"}


def words_in(name: str) -> list[str]:
    """In lower case, and split at capitals too: "PreyCount_2" has the words prey and count."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name)
    return re.findall(r"[^\W\d_]+", spaced.lower())


def bare(name: str) -> str:
    """A name's words, without what follows in brackets."""
    return " ".join(words_in(re.sub(r"[(\[].*", "", name)))


def has_word(name: str, words: set[str]) -> bool:
    return not words.isdisjoint(words_in(name))


def time_words_in(name: str) -> set[str]:
    """Empty for a rate, such as "eggs per day"."""
    words = set(words_in(name))
    if "per" in words:
        return set()
    return words & _TIME_WORDS


def hints_at_time(name: str) -> bool:
    """A lone T, as in T1 and T2, more often numbers tanks or treatments."""
    return bare(name) != "t" and bool(time_words_in(name) or bare(name) in _LESSER_TIME_WORDS)


def names_weeks(name: str) -> bool:
    return bare(name) in WEEK_WORDS | {"year week", "yearweek"}


def is_time_name(name: str) -> bool:
    """One word for time, perhaps with a unit in brackets. T is more often a temperature, and T1 a treatment."""
    return bare(name) in _TIME_WORDS and not re.fullmatch("T[0-9]*", name)

"""What a column's name says about it."""

import re

_TIME_WORDS = frozenset(
    """t time times year years yr date datetime timestamp day days week weeks month months hour hours minute
    minutes generation season jahr zeit datum tag woche année annee temps jour año ano fecha tiempo día dia anno jaar
    vuosi år rok""".split()  # noqa: SIM905
)
DATE_WORDS = {"date", "datum", "fecha"}
YEAR_WORDS = {"year", "yr", "jahr", "année", "annee", "año", "ano", "anno", "jaar"}
MONTH_WORDS = {"month", "mo", "mon", "monat", "mois", "mes", "maand"}
DAY_WORDS = {"day", "tag", "jour", "día", "dia", "dag"}
WEEK_WORDS = {"week", "wk", "woche", "semaine", "semana"}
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


def is_time_name(name: str) -> bool:
    """One word for time, perhaps with a unit in brackets. A lone capital T is more often a temperature."""
    return bare(name) in _TIME_WORDS and name != "T"

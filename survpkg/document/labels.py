"""The user's own words for columns, levels and terms."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

from survpkg.document.numbers import in_words

# A unit at the end of a label, as in "Age (years)" and "Bilirubin (mg/dl)".
UNIT = re.compile(r" \((\w+/[\w/]+|years|months|weeks|days|hours|s|min|mm|cm|m|kg|g|mg|ml|l|mmHg|Gy)\)$")
# A label that starts with one of these words loses its capital in a sentence. Another word may be a name.
COMMON_WORDS = re.compile(
    r"(?:Age|Albumin|Alcohol|Alkaline|Arm|Ascites|Bilirubin|Blood|Body|Cell|Cent(?:re|er)|Chemotherapy|"
    r"Cholesterol|Clinical|Creatinine|Diabetes|Diastolic|Disease|Dose|Drug|O?[Ee]dema|Education|Ethnicity|"
    r"Female|Free|Gender|Glucose|Grade|Group|Ha?emoglobin|Heart|Height|Hepatomegaly|Histologic(?:al)?|"
    r"Histology|Hormon(?:e|al)|Hospital|Hypertension|Lymph|Male|Months|Nodes|Number|Obstruction|Performance|"
    r"Platelets?|Positive|Previous|Prior|Progesterone|Prothrombin|Race|Radiotherapy|Serum|Sex|Site|Size|"
    r"Smok(?:er|ing)|Spiders|Stage|Surgery|Systolic|Time|Treatment|Tumou?r|Urine|Weight|White|Years?)"
    r"(?:[ :]|$)|(?:Control|Observation|Placebo|Standard)$"
)


def without_unit(label: str) -> str:
    return UNIT.sub("", label)


def in_sentence(label: str) -> str:
    """A label as running text has it: without its unit, and without a capital that only a table needs."""
    if transform := re.fullmatch(r"(log|log2|log10|log1p|sqrt)\(([^×]*)\)", label):
        return f"{transform[1]}({in_sentence(transform[2])})"
    text = without_unit(label)
    return text[0].lower() + text[1:] if COMMON_WORDS.match(text) else text


@dataclass(frozen=True)
class Labels:
    """The labels and units that the report uses. A column or a level without a label keeps its name.

    `texts` is keyed by column, as in `bili`, or by level, as in `sex[f]`. `per` holds the change in a
    covariate that its effect is shown for. For each term that acts in one period, `periods` holds the term
    that it was cut from, and words such as "after 90 days".
    """

    texts: Mapping[str, str] = field(default_factory=dict)
    per: Mapping[str, float] = field(default_factory=dict)
    time_unit: str | None = None
    periods: Mapping[str, tuple[str, str]] = field(default_factory=dict)

    def column(self, name: str) -> str:
        return self.texts.get(name, name)

    def noun(self, name: str) -> str:
        """The label of a column or a term, for use in a sentence."""
        if name in self.periods:
            return f"{self.noun(self.periods[name][0])} {self.periods[name][1]}"
        return in_sentence(self.term(name))

    def level(self, column: str, level: str) -> str:
        return self.texts.get(f"{column}[{level}]", level)

    def codes(self, column: str) -> dict[str, str]:
        """The labels that a column's values have, by value."""
        keys = (key for key in self.texts if key.startswith(f"{column}[") and key.endswith("]"))
        return {key[len(column) + 1 : -1]: self.texts[key] for key in keys}

    def term(self, name: str) -> str:
        """The label of a term or a covariate. In a transform or a product, each column gets its label."""
        if name in self.texts and not name.endswith("]"):
            return self.texts[name]
        if name in self.periods:
            return f"{self.term(self.periods[name][0])} {self.periods[name][1]}"
        if not self.texts:
            return name

        def labelled(match: re.Match[str]) -> str:
            column, level, colon = match.groups()
            of_level = "" if level is None else f": {self.level(column, level)}"
            return self.column(column) + of_level + (" × " if colon else "")

        if (text := self._columns.sub(labelled, name)) != name:
            return text
        return re.sub(r"^([^\[:]+)\[([^\]]*)\]$", r"\1: \2", name)  # to read like the levels that have labels

    def values(self, values: Mapping[str, float | str]) -> str:
        """Covariates' values as a phrase, such as "at age 62 and sex = f". No values give no text."""

        def text(column: str, value: float | str) -> str:
            shown = value if isinstance(value, str) else f"{value:.{max(4, len(f'{value:.0f}'))}g}"
            is_level = isinstance(value, str) or value in (0, 1) or f"{column}[{shown}]" in self.texts
            return f"{self.column(column)}{' =' if is_level else ''} {self.level(column, shown)}"

        return f"at {in_words([text(*pair) for pair in values.items()])}" if values else ""

    def time_axis(self, roles: Mapping[str, str]) -> str:
        """The title of an axis of time, or of the response in a model that has no time."""
        column = roles.get("time") or roles["response"]
        if column in self.texts or "time" not in roles:
            return self.column(column) + (f" ({self.time_unit})" if self.time_unit else "")
        unit = self.unit(roles)
        return f"Time ({unit})" if unit else "Time" if "interval" in roles else column

    def unit(self, roles: Mapping[str, str]) -> str | None:
        """The unit of time, if it is known. A time between two dates is in days."""
        return self.time_unit or ("days" if "start" in roles else None)

    @cached_property
    def _columns(self) -> re.Pattern[str]:
        """The pattern of a labelled column within a term's name, with any level and any colon after it."""
        names = {re.sub(r"\[.*\]$", "", key) or key for key in self.texts}
        choices = "|".join(map(re.escape, sorted(names, key=len, reverse=True)))
        return re.compile(rf"(?:^|(?<=[:(]))({choices})(?:\[(.*?)\](?=:|$)|(?=[:)^]|$))(:)?")

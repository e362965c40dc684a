"""The scenario: every assumption as one frozen, validated value."""

import difflib
import json
from collections import Counter
from collections.abc import Iterable, Mapping
from operator import attrgetter
from typing import Any

from pydantic import BaseModel, ConfigDict, Field, ValidationError, model_validator

from ..errors import Ambiguous, LongviewError
from .sections import Annuity, Closure, Data, Experience, Factors, Fit, Forecast, Fund, Published, Stress, YearEnd
from .setting import EXPECTED, EXPECTED_IN_FILES, Section, Setting
from .versions import DEFAULTS, known_version

SECTIONS: dict[str, tuple[str, type[Section]]] = {
    "data": ("Data", Data),
    "fit": ("Model", Fit),
    "forecast": ("Forecast", Forecast),
    "published": ("Published tables", Published),
    "experience": ("Fund experience", Experience),
    "closure": ("Old ages", Closure),
    "stress": ("Stress", Stress),
    "annuity": ("Pension terms", Annuity),
    "fund": ("The fund", Fund),
    "year_end": ("The year end", YearEnd),
    "factors": ("Factors", Factors),
}
SETTINGS: dict[str, Setting] = {
    f"{name}.{field}": section.setting(field)
    for name, (_, section) in SECTIONS.items()
    for field in section.model_fields
}
SOURCE_KEYS = tuple(key for key, setting in SETTINGS.items() if setting.kind == "source")
# The sections that describe, explain or use a valuation, and hold none of its assumptions.
NOT_ASSUMPTIONS = ("fund.", "year_end.", "factors.")
_GETTERS = {key: attrgetter(key) for key in SETTINGS}
_POINTS = {key: setting.must_state for key, setting in SETTINGS.items() if setting.must_state}
# The keys whose defaults must be stated, and those that state one of them in another way.
STATING_KEYS = tuple(
    dict.fromkeys(name for key, must in _POINTS.items() if must.assumed for name in (key, *must.instead))
)
# The keys that state a point which goes stale in a year, each with that point's own key.
STALE_KEYS = {name: key for key, must in _POINTS.items() if must.if_carried for name in (key, *must.instead)}
MAX_NAME = 200
BACKSLASHES = 'In a scenario file, write a path with / in place of \\, as in "C:/data/deaths.csv".'


def _spelt_out(content: Mapping[str, Any]) -> list[str]:
    """The keys that can state a point, and to which a scenario file gives a value."""
    places = ((key, content.get(key.partition(".")[0]), key.partition(".")[2]) for key in STATING_KEYS)
    return [key for key, section, field in places if isinstance(section, Mapping) and section.get(field) is not None]


class Scenario(BaseModel):
    """Every assumption of a valuation, as one frozen and validated value.

    The settings are grouped in sections, and are named by dotted keys such as "annuity.interest". A key that is left
    out takes its default from the scenario's `version`, which is 1 unless it is given. docs/scenario.md lists the keys.

    >>> scenario = Scenario(version=2, annuity={"interest": 0.025})
    >>> scenario.annuity.interest
    0.025
    >>> scenario.fit.model, Scenario().fit.model
    ('anchored', 'blend')
    """

    model_config = ConfigDict(frozen=True, extra="forbid")

    version: int = 1
    name: str | None = Field(default=None, max_length=MAX_NAME)
    # The names of the files behind each upload id, to say what is needed where one is missing. It has no other effect.
    uploads: dict[str, tuple[str, ...]] = {}
    data: Data = Data()
    fit: Fit = Fit()
    forecast: Forecast = Forecast()
    published: Published = Published()
    experience: Experience = Experience()
    closure: Closure = Closure()
    stress: Stress = Stress()
    annuity: Annuity = Annuity()
    fund: Fund = Fund()
    year_end: YearEnd = YearEnd()
    factors: Factors = Factors()

    @model_validator(mode="before")
    @classmethod
    def _with_its_versions_defaults(cls, content: Any) -> Any:
        if not isinstance(content, Mapping):
            return content
        content, spelt_out = dict(content), _spelt_out(content)
        for key, value in DEFAULTS[known_version(content.get("version", 1), "scenario")].items():
            name, field = key.split(".")
            section = content.get(name, {})
            if isinstance(section, Section) and field not in section.model_fields_set:
                content[name] = {**section.model_dump(exclude_unset=True), field: value}
            elif isinstance(section, Mapping):
                content[name] = {field: value, **section}
        fund = content.get("fund")
        if isinstance(fund, Mapping) and fund.get("open_points") and "confirmed" not in fund:
            content["fund"] = {**fund, "confirmed": spelt_out}  # whoever wrote the keys out has stated them
        return content

    @model_validator(mode="after")
    def _confirms_only_keys(self) -> "Scenario":
        for key in self.fund.confirmed:
            if key not in SETTINGS:
                raise LongviewError(unknown_key(key).message, "fund.confirmed")
        return self

    @classmethod
    def from_dict(cls, content: Any) -> "Scenario":
        """Validate the content of a scenario file, or raise a LongviewError that names the key at fault.

        >>> Scenario.from_dict({"version": 2, "fit": {"ages": [60, 89]}}).fit.ages
        (60, 89)
        >>> try:
        ...     Scenario.from_dict({"annuity": {"intrest": 0.02}})
        ... except LongviewError as error:
        ...     print(error)
        "annuity.intrest" is not a scenario key. The nearest valid one is "annuity.interest".
        """
        return cls._validated(content, EXPECTED_IN_FILES)

    @classmethod
    def _validated(cls, content: Any, expected: Mapping[str, str]) -> "Scenario":
        try:
            return cls.model_validate(content)
        except ValidationError as error:
            raise _refusal(error, content, expected) from None

    @classmethod
    def from_json(cls, text: bytes | str) -> "Scenario":
        """Read the text of a scenario file, or raise a LongviewError that says what is wrong with it."""
        try:
            content = json.loads(text, object_pairs_hook=_without_repeated_keys)
            json.dumps(content, ensure_ascii=False).encode()  # refuses half a character, which could not be saved
        except LongviewError:
            raise
        except (ValueError, RecursionError) as error:
            remedy = BACKSLASHES if "escape" in str(error) else "Correct it, or export it again."
            raise LongviewError(f"This is not valid JSON ({error}). {remedy}") from None
        return cls.from_dict(content)

    def to_dict(self) -> dict[str, Any]:
        """Return every key, in its section, as the plain values that `from_dict` takes."""
        return self.model_dump(mode="json")

    def to_json(self) -> str:
        """Return the text of a scenario file that holds every key."""
        return json.dumps(self.to_dict(), indent=2, ensure_ascii=False) + "\n"

    @property
    def defaults(self) -> "Scenario":
        """The scenario of this version in which nothing has been changed."""
        return Scenario(version=self.version)

    def get(self, key: str) -> Any:
        """Return the value of a dotted key, such as "annuity.interest".

        A default that is worked out from the data is None here, since a scenario knows no data.

        >>> scenario = Scenario.from_dict({"annuity": {"interest": 0.025}})
        >>> scenario.get("annuity.interest")
        0.025
        >>> scenario.get("fit.years") is None
        True
        """
        return _GETTERS[key](self)

    def change(self, values: Mapping[str, Any]) -> "Scenario":
        """Return a validated copy with some dotted keys set. This scenario stays as it is.

        Setting a key empties its rival, if it has one: the key that says the same thing in another way.

        >>> before = Scenario().change({"annuity.interest": 0.03})
        >>> after = before.change({"annuity.interest": 0.02, "fit.model": "cbd"})
        >>> before.annuity.interest, after.annuity.interest, after.fit.model
        (0.03, 0.02, 'cbd')
        """
        content = dict(self)  # a section that stays an instance is not validated again
        rivals = [SETTINGS[key].rival for key, value in values.items() if key in SETTINGS and value is not None]
        for key, value in {**dict.fromkeys(filter(None, rivals)), **values}.items():
            section, _, field = key.partition(".")
            if key == "name":
                content[key] = value
            elif key in SETTINGS:
                content[section] = {**dict(content[section]), field: value}
            else:
                raise unknown_key(key)
        return self._validated(content, EXPECTED)

    def confirming(self, keys: Iterable[str]) -> "Scenario":
        """Return a copy in which the present values of these keys count as stated."""
        return self.change({"fund.confirmed": (*self.fund.confirmed, *keys)})

    def carries(self, key: str) -> str | None:
        """Return the mark of last year's value, if the point that a key states was carried over from then."""
        return next((mark for mark in self.fund.carried if mark.partition(":")[0] == STALE_KEYS.get(key)), None)

    def applies(self, key: str) -> bool:
        """Whether a setting has any effect, given the others."""
        condition = SETTINGS[key].applies
        return condition is None or bool(condition(self))

    def in_effect(self, key: str) -> Any:
        """A key's value, or its neutral one if it does not apply, so that it cannot have an effect."""
        return (self if self.applies(key) else DEFAULT).get(key)

    def same_assumptions(self, other: "Scenario") -> bool:
        """Say whether two scenarios agree in their version and every setting, whatever they are named."""
        return all(getattr(self, name) == getattr(other, name) for name in ("version", *SECTIONS))

    def __hash__(self) -> int:
        return hash(self.model_dump_json())


# Version 1's defaults. They are also the neutral values of settings that do not apply, in every version.
DEFAULT = Scenario()


def _without_repeated_keys(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    for key, count in Counter(key for key, _ in pairs).items():
        if count > 1:
            raise LongviewError(f'The key "{key[:60]}" appears {count} times in one place. Keep one of them.')
    return dict(pairs)


def unknown_key(key: str) -> LongviewError:
    """Return the refusal of a key that does not exist, which suggests the nearest one that does."""
    names = [*SETTINGS, *SECTIONS, "name", "version", "uploads"]
    elsewhere = [name for name in SETTINGS if name.split(".")[1] == key.rpartition(".")[2]]
    nearest = difflib.get_close_matches(key, elsewhere or names, 1, 0.0)[0]
    return LongviewError(f'"{key[:60]}" is not a scenario key. The nearest valid one is "{nearest}".')


def _misplaced(key: str) -> LongviewError:
    section, field = key.split(".")
    return LongviewError(f'In a scenario file "{key}" goes inside its section: {{"{section}": {{"{field}": …}}}}.')


def _refusal(failure: ValidationError, content: Any, expected: Mapping[str, str]) -> LongviewError:
    error = failure.errors()[0]
    place = [str(part) for part in error["loc"][:2]]
    key = ".".join(place)
    if error["type"] == "extra_forbidden":
        return _misplaced(place[-1]) if place[-1] in SETTINGS else unknown_key(key)
    if not key and isinstance(refusal := error.get("ctx", {}).get("error"), LongviewError):
        return refusal
    if key == "name":
        return LongviewError(f"A scenario's name is text of at most {MAX_NAME} characters. Change it.")
    if place[:1] == ["uploads"]:
        return LongviewError('"uploads" must give a list of file names for each upload id. Correct it, or remove it.')
    if key not in SETTINGS:
        return LongviewError(f"{key or 'A scenario'} must be a JSON object with keys and values, in braces.")
    if isinstance(question := error.get("ctx", {}).get("error"), Ambiguous):
        return Ambiguous(question.message, key, question.answers)
    if error["type"] == "value_error":
        return LongviewError(error["msg"].removeprefix("Value error, "), key)
    setting, value = SETTINGS[key], content[place[0]][place[1]]
    if setting.kind == "range" and isinstance(value, list) and "" in value:
        return LongviewError("Fill in both the first and the last, or empty both for the default.", key)
    wanted = f"one of: {', '.join(map(str, setting.choices))}" if setting.choices else expected.get(setting.kind)
    given = json.dumps(value, default=str, ensure_ascii=False).encode(errors="backslashreplace").decode()
    return LongviewError(f"{given[:60]} cannot be used. Give {wanted or 'a name'}.", key)

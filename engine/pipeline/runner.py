"""Runs declared stages. It knows no stage's insides."""

from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from functools import partial
from typing import Any, ClassVar, Self, TypeVar

from ..declare import RESULT, Files, IfReadable, Input, Settings, Stage, When
from ..errors import LongviewError
from ..notices import Notice, ranked
from ..read.dataset import Dataset
from ..scenario import SECTIONS, SETTINGS, SOURCE_KEYS, Scenario
from ..scenario.setting import Section
from ..store.cache import StageCache, digest
from ..store.library import Library
from ..store.workspace import UPLOAD_ID

T = TypeVar("T")
S = TypeVar("S", bound=Settings)
_UNKNOWN: Any = object()


class Runner:
    """Runs one scenario. A result is computed when first asked for, and cached under a key of all that it reads."""

    results: ClassVar[tuple[Stage[Any], ...]] = ()
    stages: ClassVar[tuple[Stage[Any], ...]] = ()

    def __init__(self, scenario: Scenario, library: Library, cache: StageCache | None = None) -> None:
        self.given, self.library, self.cache = scenario, library, cache or StageCache()
        self._known: dict[Any, Any] = {}
        sources = ((key, scenario.get(key)) for key in SOURCE_KEYS)
        self._uploads = {key: name for key, name in sources if isinstance(name, str) and UPLOAD_ID.fullmatch(name)}

    def _once(self, what: Any, work: Callable[[], T]) -> T:
        """A refusal is remembered too: a page may ask many times for a file that takes long to refuse."""
        value: T = self._known.get(what, _UNKNOWN)
        if value is _UNKNOWN:
            try:
                value = self._known[what] = work()
            except LongviewError as refusal:
                self._known[what] = refusal
                raise
        if isinstance(value, LongviewError):
            raise value
        return value

    def of(self, scenario: Scenario) -> Self:
        """Gives a run of another scenario, with the same files and cache."""
        return type(self)(scenario, self.library, self.cache)

    def vary(self, changes: Mapping[str, Any], keeping: Stage[Any] | None = None) -> Self:
        """Gives a run with some keys changed. Defaults that were left to the data stay so, and the result `keeping`
        stays as it is."""
        other = self.of(self.given.change(changes))
        if keeping:
            other._known |= {("key", keeping): self.key(keeping), ("result", keeping): self.get(keeping)}
        return other

    def files(self, files: Files) -> Dataset | None:
        if self.given.get(files.key) is None:
            return None
        return self._once(files, lambda: self.library.dataset(self.given, files.key))

    def has(self, stage: Stage[Any]) -> bool:
        return stage.is_in(self.given)

    def get(self, stage: Stage[T], *arguments: Any) -> T:
        """Gives a stage's result. `arguments` are plain values or scenarios, handed to it after its reads."""

        def compute() -> T:
            if stage.only_with and not self.has(stage):
                key = stage.only_with.key
                raise LongviewError(f"This needs “{SETTINGS[key].label}”, which is empty. Choose or upload one.", key)
            return stage.compute.function(*map(self._read, stage.compute.reads), *arguments)

        def result() -> T:
            return self.cache(self.key(stage, *arguments), compute) if stage.keep == "cached" else compute()

        return self._once(("result", stage, *arguments), result)

    def key(self, stage: Stage[Any], *arguments: Any) -> str:
        def derive() -> str:
            if stage.keep == "value":
                return digest(stage.name, self.get(stage))
            return self._key(stage.sources(), stage.name, *map(self._fingerprint, stage.compute.reads), *arguments)

        return self._once(("key", stage, *arguments), derive)

    def _key(self, sources: Iterable[str], *parts: Any) -> str:
        """It names the uploads under these source keys, so that deleting one can remove all that came of it."""
        return ":".join([*(self._uploads[key] for key in sources if key in self._uploads), digest(*parts)])

    def shared_with(self, other: "Runner", parts: Iterable[Any], work: Callable[[], T]) -> T:
        """Caches work on two runs under these plain `parts`, and under the uploads of both."""
        uploads = dict.fromkeys([*self._uploads.values(), *other._uploads.values()])
        key = ":".join([*uploads, digest(*parts)])
        return self._once(key, partial(self.cache, key, work))

    def _read(self, read: Input) -> Any:
        if isinstance(read, When):
            return self._read(read.read) if read.condition(self.given) else None
        if isinstance(read, IfReadable):
            return self._if_readable(read)
        if isinstance(read, Stage):
            return self.get(read) if self.has(read) else None
        if isinstance(read, Files):
            return self.files(read)
        if isinstance(read, type):
            return self.settings(read)
        raise TypeError("Only a check can read its stage's result.")

    def _if_readable(self, read: IfReadable) -> Any:
        """The outcome is cached, or every variant of the scenario would wait for the file to be refused again."""

        def outcome() -> tuple[Any]:
            try:
                return (getattr(self.get(read.stage), read.field),)
            except LongviewError:
                return (None,)

        if not self.has(read.stage):
            return None
        try:
            key = self._key(read.stage.sources(), "if readable", self.key(read.stage), read.field)
        except LongviewError:  # the file is not in this workspace
            return None
        return self.cache(key, outcome)[0]

    def _fingerprint(self, read: Input) -> Any:
        if isinstance(read, When):
            return self._fingerprint(read.read) if read.condition(self.given) else None
        if isinstance(read, Stage):
            return self.key(read) if self.has(read) else None
        return self._once(("fingerprint", read), lambda: repr(self._identity(read)))

    def _identity(self, read: Input) -> Any:
        value = self._read(read)
        if isinstance(value, Dataset):
            return value.key, value.label, value.simulated, value.defaults, value.country, value.modelled
        return value

    def settings(self, kind: type[S]) -> S:
        def read() -> S:
            return kind.of(self.given if kind.taken == "given" else self._with_defaults(kind.sections()))

        return self._once(kind, read)

    def _filled(self, section: str) -> Section:
        """Gives a section with its defaults taken from the data."""

        def fill() -> Section:
            step = next((stage.defaults for stage in self.stages if stage.fills == section), None)
            given: Section = getattr(self.given, section)
            if step is None:
                return given

            def filled() -> Any:
                values = step.function(given, *map(self._read, step.reads))
                changes = {f"{section}.{name}": value for name, value in values.items()}
                return getattr(self.given.change(changes), section)

            key = self._key(SOURCE_KEYS, "defaults", section, given, *map(self._fingerprint, step.reads))
            return self.cache(key, filled)

        return self._once(("filled", section), fill)

    def _with_defaults(self, sections: tuple[str, ...]) -> Scenario:
        return self._once(
            ("with defaults", sections),
            lambda: self.given.model_copy(update={name: self._filled(name) for name in sections}),
        )

    @property
    def scenario(self) -> Scenario:
        """Gives the scenario with every default filled in."""
        return self._with_defaults(tuple(SECTIONS))

    def brief(self) -> Scenario:
        """Gives the scenario with the data's own defaults left out again, as a link carries it.

        An answer that the user gave to an open point stays, so that it does not change with the next file.
        """
        shortest, defaults = self.given, self.given.defaults
        for key, setting in reversed(SETTINGS.items()):
            answered = setting.must_state and key in self.given.fund.confirmed
            if setting.from_data and not answered and shortest.get(key) != defaults.get(key):
                trial = shortest.change({key: defaults.get(key)})
                with suppress(LongviewError):
                    if self.of(trial).scenario == self.scenario:
                        shortest = trial
        return shortest

    def notices_of(self, *stages: Stage[Any]) -> tuple[Notice, ...]:
        """Gives the notices of these stages' own checks."""

        def found(stage: Stage[Any]) -> tuple[Notice, ...]:
            result = self.get(stage)
            return tuple(
                notice
                for step in stage.checks
                for notice in step.function(*(result if read is RESULT else self._read(read) for read in step.reads))
            )

        def check(stage: Stage[Any]) -> tuple[Notice, ...]:
            reads = (self._fingerprint(read) for step in stage.checks for read in step.reads if read is not RESULT)
            return self.cache(self._key(SOURCE_KEYS, "notices", self.key(stage), *reads), partial(found, stage))

        checked = [stage for stage in stages if stage.checks and self.has(stage)]
        by_stage = (self._once(("notices", stage), partial(check, stage)) for stage in checked)
        return ranked(notice for notices in by_stage for notice in notices)

    def doubts(self, *stages: Stage[Any]) -> tuple[Notice, ...]:
        """Gives the serious notices that must go with these results: their own, and those of all they rest on."""
        return tuple(notice for notice in self.notices_of(*self._behind(stages)) if notice.serious)

    def rests_on(self, stage: Stage[Any], results: Iterable[Stage[Any]] | None = None) -> bool:
        """Says whether these results, or else the run's own, rest on the stage."""
        return stage in self._behind(self.results if results is None else results)

    def _behind(self, stages: Iterable[Stage[Any]]) -> list[Stage[Any]]:
        lineages = (self._once(("lineage", stage), partial(stage.lineage, self.given)) for stage in stages)
        return list(dict.fromkeys(stage for lineage in lineages for stage in lineage))

    @property
    def notices(self) -> tuple[Notice, ...]:
        """Gives the notices of every stage that the results rest on."""
        return self.notices_of(*self._behind(self.results))

"""How a stage is declared: what it reads, the defaults that it takes from the data, its computation and its checks.

A function is handed exactly what its step lists, and the stage's cache key is made of that same list. So a setting
that moves a result cannot be missing from its key.
"""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, fields
from functools import cache
from typing import Any, ClassVar, Generic, Literal, Self, TypeVar

from .notices import Notice
from .scenario import Scenario

T = TypeVar("T", covariant=True)


def setting(key: str) -> Any:
    """Marks a field of `Settings` whose key is in another section."""
    return field(metadata={"key": key})


@dataclass(frozen=True)
class Settings:
    """Holds the keys of the scenario that a stage reads. A subclass has one field for each, named as in its section.

    `taken` says how. "in effect": with the defaults filled in, and back at their neutral values where they do not
    apply. "filled": with the defaults filled in, whether they apply or not. "given": as the user left them.
    """

    section: ClassVar[str]
    taken: ClassVar[Literal["in effect", "filled", "given"]] = "in effect"

    @classmethod
    @cache
    def keys(cls) -> dict[str, str]:
        """Gives the scenario's key for each field."""
        return {field.name: field.metadata.get("key") or f"{cls.section}.{field.name}" for field in fields(cls)}

    @classmethod
    @cache
    def sections(cls) -> tuple[str, ...]:
        return tuple(dict.fromkeys(key.partition(".")[0] for key in cls.keys().values()))

    @classmethod
    def of(cls, scenario: Scenario) -> Self:
        read = scenario.in_effect if cls.taken == "in effect" else scenario.get
        return cls(**{name: read(key) for name, key in cls.keys().items()})


@dataclass(frozen=True)
class Files:
    """Reads the data set that a source setting names, or None. It enters a key by its content and its name."""

    key: str


@dataclass(frozen=True)
class When:
    """Makes a read only if the scenario, as given, meets a condition. Otherwise the function is handed None,
    and the result neither waits for that read nor carries its notices."""

    condition: Callable[[Scenario], object]
    read: "Input"


@dataclass(frozen=True)
class IfReadable:
    """Reads one small `field` of a stage's result, or None if that is refused, for a default that can do without it.
    The stage joins no lineage, so its notices and its refusal stay with the results that really need it."""

    stage: "Stage[Any]"
    field: str


class Step(Generic[T]):
    """Pairs a function with the reads that it is called with."""

    def __init__(self, function: Callable[..., T], *reads: "Input") -> None:
        self.function, self.reads = function, reads


@dataclass(frozen=True, eq=False)
class Stage(Generic[T]):
    """Declares one result. `name` starts with the folder of its stage, which is the home of its notices.

    - `defaults` fill in the scenario's section `fills`: the function gets that section as given, then its reads.
    - `checks` give the notices. They may read `RESULT`, and anything that comes before it.
    - Without the files `only_with`, the result is None and nothing is computed or checked.
    - `keep` is "cached" for work that is worth sharing between runs, and "run" for quick work. With "value", later
      stages are keyed by the result itself, which must be small, so that they survive any change that leaves it alone.
    """

    name: str
    compute: Step[T]
    fills: str = ""
    defaults: Step[Mapping[str, Any]] | None = None
    checks: tuple[Step[Iterable[Notice]], ...] = ()
    only_with: Files | None = None
    keep: Literal["cached", "run", "value"] = "cached"

    @property
    def home(self) -> str:
        return self.name.partition(".")[0]

    def lineage(self, scenario: Scenario | None = None) -> tuple["Stage[Any]", ...]:
        """Lists every stage that this one rests on in a scenario, or can in any: earliest first, and then itself."""
        found: dict[Stage[Any], None] = {}

        def visit(read: "Input") -> None:
            if isinstance(read, When) and (scenario is None or read.condition(scenario)):
                visit(read.read)
            elif isinstance(read, Stage) and read not in found and (scenario is None or read.is_in(scenario)):
                for earlier in (*read.compute.reads, *(read.defaults.reads if read.defaults else ())):
                    visit(earlier)
                found[read] = None

        visit(self)
        return tuple(found)

    def is_in(self, scenario: Scenario) -> bool:
        return self.only_with is None or scenario.get(self.only_with.key) is not None

    @cache  # noqa: B019 (stages live as long as the program)
    def sources(self) -> tuple[str, ...]:
        """Lists the keys of all the files that it rests on."""
        reads = (read for stage in self.lineage() for read in stage.compute.reads)
        return tuple(dict.fromkeys(read.key for read in reads if isinstance(read, Files)))


class _Result:
    """Stands among a check's reads for the result of the stage that is being checked."""


RESULT = _Result()
Input = Stage[Any] | Files | When | IfReadable | type[Settings] | _Result

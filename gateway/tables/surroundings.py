"""What reading a log needs to know of the place where it was recorded. A loaded site file has it all."""

from collections.abc import Sequence
from typing import Literal, Protocol


class Point(Protocol):
    @property
    def elevation(self) -> float: ...


class Pipe(Protocol):
    @property
    def id(self) -> str: ...
    @property
    def profile(self) -> Sequence[Point]: ...


class Water(Protocol):
    @property
    def level(self) -> float: ...


class Reservoir(Water, Protocol):
    @property
    def target(self) -> float: ...
    @property
    def water_temperature(self) -> float: ...


class Surroundings(Protocol):
    @property
    def timezone(self) -> str: ...
    @property
    def units(self) -> Literal["si", "us"]: ...
    @property
    def altitude(self) -> float | None: ...
    @property
    def reservoir(self) -> Reservoir: ...
    @property
    def outlet(self) -> Water: ...
    @property
    def siphons(self) -> Sequence[Pipe]: ...

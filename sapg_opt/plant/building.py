"""From a case to its compiled plant, through the cache, building the flowsheet only if need be."""

import gc
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cached_property
from typing import TYPE_CHECKING, TypeVar

from sapg_opt.cache import cached_bytes, fingerprint
from sapg_opt.case.case_file import Case
from sapg_opt.errors import InputError
from sapg_opt.plant.case_numbers import case_numbers
from sapg_opt.plant.heat_balance.consistency import check_plant
from sapg_opt.plant.identity import Customize, plant_fingerprint, structure_fingerprint
from sapg_opt.plant.solving.compiled import Blueprint, CompiledPlant
from sapg_opt.plant.solving.design_solve import sized_plant
from sapg_opt.plant.solving.multipoint import OpenPlant

if TYPE_CHECKING:
    from sapg_opt.plant.flowsheet.live_model import LiveModel
    from sapg_opt.solar.field import FieldLaw

Stored = TypeVar("Stored", Blueprint, CompiledPlant, OpenPlant)


class PlantBuilder:
    """Each step is taken on first use. A customized plant is known only by its equations."""

    def __init__(self, case: Case, customize: Customize | None = None) -> None:
        if customize is not None and not callable(customize):
            raise InputError(f"customize: expected a function of the flowsheet, got {customize!r}.")
        self.case, self._customize = case, customize

    @cached_property
    def numbers(self) -> dict[str, float]:
        return self._checked_numbers if self._customize is None else self.live.numbers

    @cached_property
    def live(self) -> "LiveModel":
        self._checked_numbers  # noqa: B018 (refuses a faulty diagram before the slow import)
        with _collector_paused():
            from sapg_opt.plant.flowsheet.live_model import LiveModel

            return LiveModel(self.case, self._customize)

    @cached_property
    def field_law(self) -> "FieldLaw | None":
        """The field's heat, if ``customize`` has changed its equations."""
        return None if self._customize is None else self.live.field_law

    @cached_property
    def blueprint(self) -> Blueprint:
        if self._customize is not None:
            return self.live.blueprint
        key = structure_fingerprint(self.case)
        return _through_cache(Blueprint, "structure", key, lambda: self.live.blueprint)

    @cached_property
    def fingerprint(self) -> str:
        if self._customize is None:
            return plant_fingerprint(self.case)
        equations = self.blueprint.to_bytes().hex()
        return fingerprint(plant_fingerprint(self.case), equations, repr(self.numbers))

    @cached_property
    def compiled(self) -> CompiledPlant:
        def sized() -> CompiledPlant:
            numbers = self.numbers
            return sized_plant(self.blueprint, numbers)

        with _collector_paused():
            return _through_cache(CompiledPlant, "plant", self.fingerprint, sized)

    def open_plant(self, tanks: str | None) -> OpenPlant:
        """Return the flowsheet with its flow control open, and with tanks of this kind."""

        def compiled() -> OpenPlant:
            with _collector_paused():
                opened = self.take_live().opened(tanks)
                opened.open_flow_control()
                return opened.compiled()

        known_by = self.fingerprint if self._customize else structure_fingerprint(self.case)
        return _through_cache(OpenPlant, "structure", fingerprint(known_by, str(tanks)), compiled)

    def take_live(self) -> "LiveModel":
        """Hand the model over to be changed. Whoever needs it next gets a new one."""
        self.compiled, self.field_law  # noqa: B018 (while the model is still here)
        live = self.live
        del self.live
        return live

    @cached_property
    def _checked_numbers(self) -> dict[str, float]:
        check_plant(self.case)
        return case_numbers(self.case)


@contextmanager
def _collector_paused() -> Iterator[None]:
    """Importing IDAES and building a model make many objects, and no garbage."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()


def _through_cache(
    kind: type[Stored], folder: str, key: str, build: Callable[[], Stored]
) -> Stored:
    built: list[Stored] = []

    def as_bytes() -> bytes:
        built.append(build())
        return built[0].to_bytes()

    stored = cached_bytes(folder, key, as_bytes)
    return built[0] if built else kind.from_bytes(stored)

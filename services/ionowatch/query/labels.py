"""Chooses the settings labels for a request that names none."""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace

from ionowatch.errors import ApiError, InputError
from ionowatch.model.readings import SIMULATED, Selection
from ionowatch.model.settings import Settings
from ionowatch.model.store_reader import StoreReader
from ionowatch.query.hub import Hub


class Labels:
    """Chooses the default label: the deployment's method if it has data, else the only one that has."""

    def __init__(self, own: Settings, hub: Hub, reader: StoreReader) -> None:
        self.own, self._hub, self._reader = own.label(), hub, reader
        self.stored: set[str] = set()  # as last seen

    async def refresh(self) -> None:
        self.stored = set(await self._reader.labels())

    def known(self) -> set[str]:
        return self.stored | self._hub.labels()

    async def for_store(self, selection: Selection, field: str) -> Selection:
        if not selection.labels and self.own not in _methods(self.stored):
            await self.refresh()
        return self._with_labels(selection, field, self.known())

    def for_live(self, selection: Selection, field: str) -> Selection:
        return self._with_labels(selection, field, self._hub.labels())

    def method(self, field: str, labels: Iterable[str]) -> str:
        methods = _methods(labels)
        if self.own not in methods:
            methods = _methods(self._hub.labels()) or methods  # in a cluster, ingest chooses the method
        if self.own in methods or not methods:
            return self.own
        if len(methods) > 1:
            listed = ", ".join(map(repr, sorted(labels)))[:1000]
            raise ApiError(
                "FAILED_PRECONDITION", f"{field}: the data has several labels. Name one of {listed}."
            )
        return methods.pop()

    def _with_labels(self, selection: Selection, field: str, labels: set[str]) -> Selection:
        if selection.labels:
            return selection
        method = self.method(field, labels)
        return replace(selection, labels=(method, method + SIMULATED))


def settings_of(label: str) -> Settings:
    return Settings.of_label(label)[0]


def _methods(labels: Iterable[str]) -> set[str]:
    """The distinct methods among the labels that can be read.

    A later release may have stored labels that this one can't read.
    """
    methods = set()
    for label in labels:
        with suppress(InputError):
            methods.add(settings_of(label).label())
    return methods

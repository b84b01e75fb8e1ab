"""Reports a run's downloads. Only a dry run's list goes to standard output."""

import sys
from pathlib import Path
from typing import NoReturn

from tqdm import tqdm

from ionowatch.errors import printable
from ionowatch.sources.archives.events import Downloaded, Listed, MissingData


class DownloadReport:
    """Shows the progress of downloads, and at the end what was fetched and what is missing."""

    def __init__(self) -> None:
        self._bar: tqdm[NoReturn] | None = None
        self._so_far = Downloaded(0, 0, 0, 0)
        self._listed: list[Listed] = []
        self._lacks: list[MissingData] = []

    def show(self, event: Downloaded | Listed | MissingData) -> None:
        if isinstance(event, MissingData):
            self._lacks.append(event)
        elif isinstance(event, Listed):
            self._listed.append(event)
        else:
            if self._bar is None:
                self._bar = tqdm(desc="downloading", unit=" days", leave=False, disable=None, miniters=0)
            self._bar.total = event.total
            self._bar.set_postfix_str(_megabytes(event), refresh=False)
            self._bar.update(event.done - self._so_far.done)
            self._so_far = event

    def close(self) -> None:
        if self._bar is not None:
            self._bar.close()

    def sum_up(self, cache: Path, dry: bool) -> int:
        """Print what was downloaded and what is missing, and return the number of failures."""
        if dry:
            urls = [each.url for each in self._listed if not each.is_cached]
            print("".join(f"{url}\n" for url in urls), end="")
            done = (
                f"{_files(len(urls))} to download, and {len(self._listed) - len(urls):,} already in {cache}"
            )
        else:
            done = f"downloaded {_files(self._so_far.files)} ({_megabytes(self._so_far)}) into {cache}"
        sys.stdout.flush()
        print(f"note: {printable(done)}.", file=sys.stderr)
        for lack in sorted(self._lacks, key=lambda lack: lack.is_failure):
            text = "\n".join(map(printable, lack.text.split("\n")))
            print(f"{'error' if lack.is_failure else 'warning'}: {text}", file=sys.stderr)
        return sum(lack.is_failure for lack in self._lacks)


def _files(count: int) -> str:
    return f"{count:,} file{'s' * (count != 1)}"


def _megabytes(so_far: Downloaded) -> str:
    return f"{so_far.bytes / 1e6:,.1f} MB"

"""The method's settings as flags and environment variables."""

import argparse
import os
from dataclasses import fields

from ionowatch.settings import Settings


def add_settings(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group(
        "method", "Each can be set in the environment too, as in IONOWATCH_MASK=20."
    )
    for setting in fields(Settings):
        default = f"{setting.default:g}" if isinstance(setting.default, float) else setting.default
        meaning = setting.metadata["meaning"] + (f" (default {default})" if default else "")
        group.add_argument(
            f"--{setting.name.replace('_', '-')}", metavar=setting.metadata["metavar"], help=meaning
        )


def read_settings(args: argparse.Namespace) -> Settings:
    given = {}
    for setting in fields(Settings):
        flag, variable = getattr(args, setting.name), os.environ.get(f"IONOWATCH_{setting.name.upper()}")
        if flag is not None or variable:
            given[setting.name] = variable if flag is None else flag
    return Settings.of(given)

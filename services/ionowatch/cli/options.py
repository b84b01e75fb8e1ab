"""Declared settings as flags and environment variables."""

import argparse
import os
from dataclasses import asdict, fields
from typing import Any

from ionowatch.model.settings import Settings
from ionowatch.query.settings import Partner, QuerySettings
from ionowatch.support.declared import resolve


def add_declared(parser: argparse.ArgumentParser, kind: Any, title: str, description: str) -> None:
    group = parser.add_argument_group(title, description)
    for setting in fields(kind):
        default = f"{setting.default:g}" if isinstance(setting.default, float) else setting.default
        meaning = setting.metadata["meaning"] + (f" (default {default})" if default else "")
        group.add_argument(
            f"--{setting.name.replace('_', '-')}", metavar=setting.metadata["metavar"], help=meaning
        )


def flags_given(args: argparse.Namespace, kind: Any) -> dict[str, str]:
    return {each.name: flag for each in fields(kind) if (flag := getattr(args, each.name, None)) is not None}


def add_settings(parser: argparse.ArgumentParser) -> None:
    add_declared(
        parser, Settings, "method", "Each can be set in the environment too, as in IONOWATCH_MASK=20."
    )


def read_settings(args: argparse.Namespace, base: Settings) -> Settings:
    return resolve(Settings, asdict(base), os.environ, flags_given(args, Settings))


def add_query(parser: argparse.ArgumentParser) -> None:
    where = "Each can stand under [query] in the file too, or in a variable like IONOWATCH_GRPC."
    add_declared(parser, QuerySettings, "API and page", where)


def read_query(args: argparse.Namespace) -> tuple[QuerySettings, tuple[Partner, ...]]:
    from ionowatch.config import load_query

    return load_query(args.config, flags_given(args, QuerySettings))

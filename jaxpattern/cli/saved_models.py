"""Opening a saved model."""

import json
from pathlib import Path
from typing import Any

import click

import jaxpattern as jp
from jaxpattern.cli.reading import reported
from jaxpattern.io.reading.text.files import read_text


def load_model(path: Path) -> Any:
    """The model in a JSON file: one that `-o` saved, or the pattern of a whole `--json` result."""
    with reported():
        text, _ = read_text(path)
    try:
        document = json.loads(text)
        is_result = isinstance(document, dict) and "type" not in document and "pattern" in document
        return jp.from_dict(document["pattern"] if is_result else document)
    except json.JSONDecodeError as error:
        raise click.ClickException(
            f"{path}, line {error.lineno}: {error.msg}. A model is a JSON file, as `jaxpattern fit -o` saves"
        ) from error
    except RecursionError:
        raise click.ClickException(f"{path}: the JSON is nested too deeply to be a model") from None
    except ValueError as error:
        raise click.ClickException(f"{path}: {error}") from error

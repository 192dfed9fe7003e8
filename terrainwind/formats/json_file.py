"""JSON that is checked against a model of what is read from it."""

from pathlib import Path
from typing import TypeVar

from pydantic import BaseModel, ValidationError

from terrainwind.errors import InputError
from terrainwind.formats.text import read_text

LARGEST_JSON = 20_000_000
Model = TypeVar("Model", bound=BaseModel)


def read_json(path: Path, model: type[Model]) -> Model:
    try:
        return model.model_validate_json(read_text(path, LARGEST_JSON))
    except ValidationError as error:
        first = error.errors()[0]
        place = "".join(
            f"[{each}]" if isinstance(each, int) else f".{each}" for each in first["loc"]
        )
        raise InputError(
            f"{path}, {place.lstrip('.') or 'its text'}: {first['msg']}. Correct it, or export it again."
        ) from None

"""The objects and arrays that a model allows, as its JSON schema gives them."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cache
from typing import Any

from pydantic import BaseModel

Location = tuple[int | str, ...]


@dataclass
class Shape:
    """What may stand at one place in a request."""

    fields: dict[str, "Shape"] = field(default_factory=dict)  # if it can be an object
    required: list[str] = field(default_factory=list)
    items: "Shape | None" = None  # if it can be an array
    nested: list[str] = field(default_factory=list)  # the fields that can hold objects

    def at(self, location: Location) -> "Shape":
        """The shape further in. A step that names no field, as in a union's errors, is skipped."""
        shape = self
        for step in location:
            shape = (shape.items if isinstance(step, int) else shape.fields.get(step)) or shape
        return shape

    def hint(self) -> str:
        """A sentence on the least that such an object holds, if it must hold anything."""
        parts = [f'"{n}": {"[...]" if self.fields[n].items else "..."}' for n in self.required]
        return f" The shape is {{{', '.join(parts)}}}." if parts else ""

    def unknown_keys(self, value: Any, at: Location = ()) -> Iterator[tuple[Location, int]]:
        """For each object that has any, where the first one is and how many they are."""
        if isinstance(value, list) and self.items and self.items.fields:
            known, is_flat = self.items.fields.keys(), not self.items.nested
            for index, item in enumerate(value):
                if isinstance(item, dict) and not (is_flat and item.keys() <= known):
                    yield from self.items.unknown_keys(item, (*at, index))
        elif isinstance(value, dict) and self.fields:
            if not value.keys() <= self.fields.keys():
                first = next(key for key in value if key not in self.fields)
                yield (*at, first), len(value) - sum(name in value for name in self.fields)
            for name in self.nested:
                if name in value:
                    yield from self.fields[name].unknown_keys(value[name], (*at, name))


@cache
def shape_of(model: type[BaseModel]) -> Shape:
    root = model.model_json_schema()

    def add(node: dict[str, Any], shape: Shape) -> Shape:
        if "$ref" in node:
            add(root["$defs"][node["$ref"].rpartition("/")[2]], shape)
        for choice in (*node.get("anyOf", ()), *node.get("oneOf", ())):
            add(choice, shape)
        if "items" in node:
            shape.items = add(node["items"], shape.items or Shape())
        shape.required += node.get("required", [])
        for name, inner in node.get("properties", {}).items():
            part = add(inner, shape.fields.setdefault(name, Shape()))
            if part.fields or (part.items and part.items.fields):
                shape.nested.append(name)
        return shape

    return add(root, Shape())

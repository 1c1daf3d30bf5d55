"""The JSON Schema of a contract, made from the spec's classes. `python -m tests.spec.schema` rewrites the packaged one."""

import json
from dataclasses import MISSING
from datetime import date
from pathlib import Path
from typing import Literal, get_args, get_origin

from helios_dsl import spec
from helios_dsl.spec import json_form as form
from helios_dsl.spec.json_reading import CODE, DATE

PATH = Path(spec.__file__).parent / "schema.json"
SCALARS = {
    bool: {"type": "boolean"},
    str: {"type": "string"},
    date: {"type": "string", "pattern": f"^{DATE}$"},
    spec.Name: {"type": "string", "minLength": 1},
    spec.NumberLiteral: {"type": ["number", "string"], "pattern": "[0-9]"},
    spec.Unlimited: {"const": "unlimited"},
    spec.ValueLiteral: {"type": ["number", "string"]},
}
# The types that several fields have are each defined once.
SHARED = {"Amount": spec.Amount, "Condition": spec.Condition, "Cover": spec.ChainSum, "Origin": spec.Origin}


def schema():
    definitions = {}

    def reference(name, define):
        if name not in definitions:
            definitions[name] = {}
            definitions[name] = define()
        return {"$ref": f"#/$defs/{name}"}

    def of_field(hint, key):
        members, choices = list(form.members_of(hint)), []
        for name, shared in SHARED.items():
            if set(own := form.members_of(shared)) <= set(members):
                members = [each for each in members if each not in own]
                choices.append(reference(name, lambda own=own: either(of_members(own, ""))))
        return either(choices + of_members(members, key))

    def of_members(members, key):
        choices = []
        for kind in members:
            if get_origin(kind) is Literal:
                choices.append({"enum": list(get_args(kind))})
            elif get_origin(kind) is tuple or kind in form.LISTS:
                item = form.item_of(kind) if kind in form.LISTS else get_args(kind)[0]
                choices.append({"type": "array", "items": of_field(item, key)})
            elif kind is int:
                choices.append(
                    {"type": "integer", **dict(zip(("minimum", "maximum"), form.RANGES.get(key, ()), strict=False))}
                )
            elif kind in SCALARS:
                choices.append(SCALARS[kind])
            for tag, kinds in form.objects_for(kind).items():
                name = f"{tag}_link" if spec.Link in kinds else tag
                choices.append(reference(name, lambda tag=tag, kinds=kinds: of_object(tag, kinds)))
        return choices

    def of_object(tag, kinds):
        properties, required = {"type": {"const": tag}}, ["type"]
        for field in form.keys_of(kinds):
            own = of_field(field.hint, field.key)
            if field.default is MISSING:
                required.append(field.key)
                own |= {"minItems": 1} if own.get("type") == "array" and field.key not in form.MAY_BE_EMPTY else {}
            else:
                own = either([*own.get("anyOf", [own]), {"type": "null"}])
                own |= {} if field.default in (None, ()) else {"default": field.default}
            properties[field.key] = own
        if issubclass(kinds[-1], spec.Statement):
            properties["allow"] = {"type": ["array", "null"], "items": {"type": "string", "pattern": f"^{CODE}$"}}
        return {"type": "object", "properties": properties, "required": required, "additionalProperties": False}

    def either(choices):
        return dict(choices[0]) if len(choices) == 1 else {"anyOf": choices}

    statements = {"type": "array", "items": of_field(spec.Statement, "")}
    return {
        "$schema": "https://json-schema.org/draft/2020-12/schema",
        "title": "A Helios contract file",
        "type": "object",
        "properties": {"$schema": {"type": "string"}, "format": {"const": form.FORMAT}, "statements": statements},
        "required": ["format", "statements"],
        "additionalProperties": False,
        "$defs": dict(sorted(definitions.items())),
    }


def schema_text():
    """Each definition has a line, so that a change shows plainly."""
    whole = schema()
    definitions = ",\n".join(f"    {json.dumps(name)}: {json.dumps(each)}" for name, each in whole.pop("$defs").items())
    head = "".join(f"  {json.dumps(key)}: {json.dumps(value)},\n" for key, value in whole.items())
    return f'{{\n{head}  "$defs": {{\n{definitions}\n  }}\n}}\n'


if __name__ == "__main__":
    PATH.write_text(schema_text(), "utf-8")

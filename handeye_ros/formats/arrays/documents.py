"""JSON, YAML and XML as trees of dicts, lists and text. No tag is acted on."""

from __future__ import annotations

import json
import re
from collections import defaultdict
from contextlib import suppress
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from handeye_ros.errors import InputError
from handeye_ros.formats.text import (
    MAX_DEPTH,
    is_document,
    log,
    read_head,
    read_text,
)

MAX_VALUES = 3_000_000  # with YAML's aliases expanded; a document of the largest size has fewer
SUFFIXES = (".json", ".jsonl", ".yaml", ".yml", ".xml")

_START = re.compile(r"<[?!\w]|\[\s*[\[{]|- +\[|[\w./]+: *\n +[\w-]")


def may_be_document(path: Path) -> bool:
    declared = path.suffix.lower() in SUFFIXES and path.is_file()
    return declared or bool(_START.match(read_head(path))) or is_document(path)


def load_document(path: Path) -> Any:
    """Return the tree, or None for text that only starts like a document, as rows in brackets do."""
    text = read_text(path).strip()
    declared = path.suffix.lower() in SUFFIXES
    try:
        if text.startswith("<"):
            return _xml(text)
        plain = re.sub(r"^ *(//|#).*", "", text, flags=re.MULTILINE).strip()
        for spelling in (plain, plain.replace("'", '"')):  # Python prints single quotes
            with suppress(json.JSONDecodeError):
                return _json(spelling, path)
        if not declared and not re.search(r":\s|^- ", plain, re.MULTILINE):
            return None
        tree = _yaml(text)
        return None if isinstance(tree, str) else tree
    except RecursionError:
        raise InputError(f"{path} is nested deeper than the limit of {MAX_DEPTH}.") from None
    except (ValueError, ElementTree.ParseError) as error:
        if declared or isinstance(error, InputError):
            raise InputError(f"{path} is not valid JSON, YAML or XML: {error}.") from None
        return None


def _json(text: str, path: Path) -> Any:
    """Read one value, or several in a row, as a logger appends them."""
    values: list[Any] = []
    end, decoder, space = 0, json.JSONDecoder(), re.compile(r"[\s,]*")
    while end < len(text):
        try:
            value, end = decoder.raw_decode(text, end)
        except json.JSONDecodeError:
            if len(values) < 2 or "\n" in text[end:] or text.endswith("}"):
                raise
            log.warning(f"{path}: the last line is cut off, and was left out.")
            break
        if not isinstance(value, dict | list):
            raise json.JSONDecodeError("not a document", text, end)
        values.append(value)
        end = next(space.finditer(text, end)).end()
    level = values
    for _ in range(MAX_DEPTH):
        inner = (node.values() if isinstance(node, dict) else node for node in level)
        level = [item for items in inner for item in items if isinstance(item, dict | list)]
    if level:
        raise RecursionError
    return values[0] if len(values) == 1 else values


def _yaml(text: str) -> Any:
    """Build from the parser's events, which bounds the depth and the size. Several documents make a list."""
    import yaml

    if text.startswith("%YAML:"):  # OpenCV's dialect, which also leaves out the space after a colon
        text = re.sub(r"(?<=[A-Za-z_]):(?=[-\d.[])", ": ", "#" + text)
    anchors: dict[str | None, tuple[Any, int]] = {}
    stack: list[tuple[Any, list[Any], int]] = [(None, [], 0)]  # the event, the items, and the count before it
    count = 0
    try:
        for event in yaml.parse(text, getattr(yaml, "CBaseLoader", yaml.BaseLoader)):
            value: Any
            before, count = count, count + 1
            if isinstance(event, yaml.CollectionStartEvent):
                stack.append((event, [], before))
                if len(stack) > MAX_DEPTH + 1:
                    raise RecursionError
                continue
            if isinstance(event, yaml.CollectionEndEvent):
                event, value, before = stack.pop()
                if isinstance(event, yaml.MappingStartEvent):
                    value = {k: v for k, v in zip(value[::2], value[1::2], strict=True) if isinstance(k, str)}
            elif isinstance(event, yaml.ScalarEvent):
                value = "nan" if event.value.lower() in (".nan", "null", "~") else event.value
            elif isinstance(event, yaml.AliasEvent):
                value, size = anchors.get(event.anchor, (None, 0))
                if (count := count + size) > MAX_VALUES:
                    raise InputError(f"its aliases make more than the limit of {MAX_VALUES:,} values")
            else:
                continue
            anchors[event.anchor] = value, count - before
            stack[-1][1].append(value)
    except yaml.YAMLError as error:
        raise ValueError(" ".join(re.sub(r'in "<[^>]*>",', "at", str(error)).split())[:200]) from None
    documents = [document for document in stack[0][1] if document]
    return documents[0] if len(documents) == 1 else documents


def _xml(text: str) -> Any:
    if "<!ENTITY" in text:
        raise InputError("entities are not expanded")
    return _element(ElementTree.fromstring(re.sub(r"^<\?xml[^>]*>", "", text)), 0)


def _element(element: ElementTree.Element, depth: int) -> Any:
    if depth > MAX_DEPTH:
        raise RecursionError
    if not len(element) and (text := (element.text or "").strip()):
        return text
    children = defaultdict(list)
    for child in element:
        children[child.tag].append(_element(child, depth + 1))
    return element.attrib | {tag: items if len(items) > 1 else items[0] for tag, items in children.items()}

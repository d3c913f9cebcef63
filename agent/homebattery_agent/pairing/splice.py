"""Changes a file's text in place, so that all the rest stays as its owner wrote it, to the last comment and space.

A library that loads and dumps YAML would indent anew, respell values, and drop the comments after a removed entry.
"""

import json
import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import yaml

from homebattery_agent.config.document import read_document
from homebattery_agent.support.errors import UserError
from homebattery_agent.tools.init.draft import block_lines, entry_lines, inline

MOST_EDITS = 200

Edit = tuple[int, int, str]  # from where to where the text is replaced, and by what
Pair = tuple[yaml.Node, yaml.Node]

_MERGE = "<<"
_ALIAS = re.compile(r"\s*:\s*\*[^\s,\]}]+")


def rewritten(path: Path, text: str, wanted: dict[str, Any]) -> str:
    """One difference at a time, reading the result anew, so that what an alias passes on is noticed and undone."""
    text = text if text.endswith("\n") else f"{text}\n"
    for _ in range(MOST_EDITS):
        try:
            data, root = read_document(path, text).data, yaml.compose(text, Loader=yaml.BaseLoader)
            if _is_same(data, wanted):
                return text
            assert root is not None
            start, end, new = _Splicer(text).next_edit(root, data, wanted)
        except (UserError, yaml.YAMLError, StopIteration):
            break
        text = text[:start] + new + text[end:]
    raise UserError("This part of the file is shared through an alias (& and *). Change it in the file itself.")


def _is_same(read: Any, wanted: Any) -> bool:
    """A file is read as text, whatever a value stands for."""
    if isinstance(wanted, dict):
        has_its_keys = isinstance(read, dict) and read.keys() == wanted.keys()
        return has_its_keys and all(_is_same(read[key], wanted[key]) for key in wanted)
    if isinstance(wanted, list):
        return isinstance(read, list) and len(read) == len(wanted) and all(map(_is_same, read, wanted))
    return bool(read == (wanted if wanted is None or isinstance(wanted, str) else inline(wanted)))


def _bare(value: Any) -> Any:
    """A number or a flag that was read from the file is written back without quotes."""
    with suppress(TypeError, ValueError):
        if isinstance(plain := json.loads(value), int | float) and inline(plain) == value:
            return plain
    return value


def _are_entries(value: Any) -> bool:
    return isinstance(value, list) and bool(value) and all(isinstance(each, dict) for each in value)


class _Splicer:
    """Finds the edits that a text needs. Only the first is good, since it moves the others."""

    def __init__(self, text: str) -> None:
        self._text = text

    def next_edit(self, root: yaml.Node, read: dict[str, Any], wanted: dict[str, Any]) -> Edit:
        """Before an anchor goes, each alias of it is written out."""
        start, end, _ = edit = next(self._mapping(root, read, wanted))
        for node, (key, value), own in self._aliases(root, read):
            if start <= value.start_mark.index < end <= key.start_mark.index:
                return self._written_out(node, (key, value), own)
        return edit

    def _aliases(self, node: yaml.Node, read: Any) -> Iterator[tuple[yaml.Node, Pair, dict[str, Any]]]:
        """Each with the mapping that it stands in, and what that is read as."""
        if isinstance(node, yaml.SequenceNode):
            for item, each in zip(node.value, read, strict=True):
                yield from self._aliases(item, each)
        elif isinstance(node, yaml.MappingNode):
            for key, value in node.value:
                if _ALIAS.match(self._text, key.end_mark.index):
                    yield node, (key, value), read
                elif key.value != _MERGE:
                    yield from self._aliases(value, read[key.value])

    def _written_out(self, node: yaml.Node, pair: Pair, read: dict[str, Any]) -> Edit:
        others = {key.value for key, _ in node.value} - {pair[0].value}
        lines = [self._rendered(node, key, _bare(value)) for key, value in read.items() if key not in others]
        if pair[0].value != _MERGE:
            lines = [f"{pair[0].value}: {inline(_bare(read[pair[0].value]))}"]
        if not lines:
            return self._cut(node, self._spans(node), node.value.index(pair))
        return pair[0].start_mark.index, self._pair_end(pair), (", " if _is_flow(node) else "\n").join(lines).lstrip()

    def _mapping(self, node: yaml.Node, read: dict[str, Any], wanted: dict[str, Any]) -> Iterator[Edit]:
        pairs: dict[str, Pair] = {key.value: (key, value) for key, value in node.value}
        if read.keys() - wanted.keys() - pairs.keys():  # what a merge passes on cannot be taken away
            yield self._written_out(node, pairs[_MERGE], read)
        for key, value in wanted.items():
            if key in read and _is_same(read[key], value):
                continue
            if key not in pairs:
                yield self._add_key(node, key, _bare(value))
            elif isinstance(read[key], dict) and isinstance(value, dict):
                yield from self._mapping(pairs[key][1], read[key], value)
            elif _are_entries(read[key]) and _are_entries(value):
                yield from self._entries(key, pairs[key][1], read[key], value)
            else:
                is_block = (isinstance(value, dict) or _are_entries(value)) and not _is_flow(node)
                new = self._rendered(node, key, value).partition(":")[2] if is_block else f" {inline(value)}"
                yield pairs[key][0].end_mark.index, self._pair_end(pairs[key]), f":{new}"
        for place, key in enumerate(pairs):
            if key in read and key not in wanted:
                yield self._cut(node, self._spans(node), place)

    def _spans(self, node: yaml.Node) -> list[tuple[int, int]]:
        return [(key.start_mark.index, self._pair_end((key, value))) for key, value in node.value]

    def _entries(self, section: Any, node: yaml.Node, read: list[Any], wanted: list[Any]) -> Iterator[Edit]:
        known, by_name = [each.get("name") for each in read], {each.get("name"): each for each in wanted}
        spans = [(self._item_start(node, item), self._end(item)) for item in node.value]
        for name in (name for name in by_name if name not in known):
            if _is_flow(node):
                yield spans[-1][1], spans[-1][1], f", {inline(by_name[name])}"
            else:
                end, indent = self._line_end(spans[-1][1]), " " * (spans[0][0] - self._line_start(spans[0][0]))
                yield end, end, "\n" + entry_lines(section, by_name[name], indent).rstrip("\n")
        for place, name in enumerate(known):
            if name in by_name:
                yield from self._mapping(node.value[place], read[place], by_name[name])
            else:
                yield self._cut(node, spans, place)

    def _add_key(self, node: yaml.Node, key: str, value: Any) -> Edit:
        if _is_flow(node):
            end = self._pair_end(node.value[-1]) if node.value else node.end_mark.index - 1
            return end, end, f"{', ' * bool(node.value)}{key}: {inline(value)}"
        new, pairs = self._rendered(node, key, value), node.value
        is_block = isinstance(value, dict) or _are_entries(value)
        if not is_block:  # beside its like, and not below the long sections
            pairs = [pair for pair in pairs if isinstance(pair[1], yaml.ScalarNode)] or pairs
        end = self._line_end(self._pair_end(pairs[-1]))
        return end, end, ("\n\n" if is_block else "\n") + new

    def _rendered(self, parent: yaml.Node, key: Any, value: Any) -> str:
        if _is_flow(parent):
            return f"{key}: {inline(value)}"
        indent = " " * parent.value[0][0].start_mark.column
        if _are_entries(value):
            lines = f"{indent}{key}:\n" + "".join(entry_lines(key, each, f"{indent}  ") for each in value)
        elif isinstance(value, dict):
            lines = f"{indent}{key}:\n{block_lines(value, f'{indent}  ')}"
        else:
            lines = block_lines({key: value}, indent)
        return lines.rstrip("\n")

    def _cut(self, node: yaml.Node, spans: list[tuple[int, int]], place: int) -> Edit:
        """Whole lines where it has them to itself."""
        start, end = spans[place]
        if not _is_flow(node) and not self._text[self._line_start(start) : start].strip():
            return self._line_start(start), self._line_end(end) + 1, ""
        if place + 1 < len(spans):
            return start, spans[place + 1][0], ""
        return spans[place - 1][1] if place else start, end, ""

    def _item_start(self, node: yaml.Node, item: yaml.Node) -> int:
        start: int = item.start_mark.index
        dashes = [] if _is_flow(node) else list(re.finditer(r"^ *(-)(?=\s)", self._text[:start], re.MULTILINE))
        return dashes[-1].start(1) if dashes else start

    def _end(self, node: yaml.Node) -> int:
        """Of its last value. The parser's own mark lies beyond the comments that follow a block."""
        if isinstance(node, yaml.ScalarNode) or _is_flow(node):
            return int(node.end_mark.index)
        return self._pair_end(node.value[-1]) if isinstance(node, yaml.MappingNode) else self._end(node.value[-1])

    def _pair_end(self, pair: Pair) -> int:
        alias = _ALIAS.match(self._text, pair[0].end_mark.index)
        return alias.end() if alias else self._end(pair[1])

    def _line_start(self, index: int) -> int:
        return self._text.rfind("\n", 0, index) + 1

    def _line_end(self, index: int) -> int:
        return self._text.index("\n", index)


def _is_flow(node: yaml.Node) -> bool:
    return bool(getattr(node, "flow_style", False))

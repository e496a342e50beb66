"""The files that a PDF carries, whoever made it."""

import io
import zlib
from collections.abc import Iterator
from typing import Any

from pyhanko.pdf_utils.generic import ArrayObject
from pyhanko.pdf_utils.reader import PdfFileReader

from certificates.dcc.parsing import MAX_BYTES, TOO_LARGE
from core.refusal import Refusal


def _entry(holder: Any, *path: str) -> Any:
    """Indexing follows a reference, which `get` does not."""
    for key in path:
        holder = holder[key] if holder is not None and key in holder else None
    return holder


def _members(holder: Any, key: str) -> list[Any]:
    found = _entry(holder, key)
    return [each.get_object() for each in found] if isinstance(found, ArrayObject) else []


def _nodes(root: Any) -> Iterator[Any]:
    """Of a tree of names or of pages, each once though the tree be a loop."""
    waiting, seen = [root] if root else [], set()
    while waiting:
        if id(node := waiting.pop()) not in seen:
            seen.add(id(node))
            yield node
            waiting += _members(node, "/Kids")


def _specifications(reader: PdfFileReader) -> Iterator[Any]:
    for node in _nodes(_entry(reader.root, "/Names", "/EmbeddedFiles")):
        yield from _members(node, "/Names")[1::2]
    yield from _members(reader.root, "/AF")
    for page in _nodes(_entry(reader.root, "/Pages")):
        yield from filter(None, (_entry(note, "/FS") for note in _members(page, "/Annots")))


def streams(reader: PdfFileReader) -> list[tuple[str, Any]]:
    """Each with its name. A file that the PDF only links to is none of these."""
    found = {}
    for each in _specifications(reader):
        if (stream := _entry(each, "/EF", "/F")) is not None:
            name = _entry(each, "/UF") or _entry(each, "/F") or ""
            found[id(stream)] = (
                name.decode(errors="replace") if isinstance(name, bytes) else str(name),
                stream,
            )
    return list(found.values())


def unpacked(stream: Any) -> bytes:
    """Never more than the limit, however small it was packed."""
    filters = _members(stream, "/Filter") or [each for each in [_entry(stream, "/Filter")] if each]
    if filters not in ([], ["/FlateDecode"]) or _entry(stream, "/DecodeParms"):
        raise Refusal(
            "The PDF's attachment is packed in an unusual way. Save it from a PDF viewer, and give that."
        )
    content: bytes = stream.encoded_data
    if filters:
        content = zlib.decompressobj().decompress(content, MAX_BYTES + 1)
    if len(content) > MAX_BYTES:
        raise Refusal(TOO_LARGE)
    return content


def named(reader: PdfFileReader, name: str) -> list[bytes]:
    return [unpacked(stream) for each, stream in streams(reader) if each == name]


def opened(pdf: bytes) -> PdfFileReader:
    return PdfFileReader(io.BytesIO(pdf), strict=False)

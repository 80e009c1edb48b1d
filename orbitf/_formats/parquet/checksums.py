"""Checksums of our metadata. Parquet's own cover the pages, and not the footer that holds these."""

from __future__ import annotations

import json
import zlib
from typing import Any

KEY = "orbitf_crc32"


def _checksums(schema: Any) -> dict[str, int]:
    entries = {key.decode(): value for key, value in (schema.metadata or {}).items()}
    for field in schema:
        if b"unit" in (field.metadata or {}):
            entries[f"unit of {field.name}"] = field.metadata[b"unit"]
    return {key: zlib.crc32(value) for key, value in entries.items()}


def with_checksums(schema: Any) -> Any:
    return schema.with_metadata({**schema.metadata, KEY: json.dumps(_checksums(schema))})


def verify(schema: Any) -> None:
    """Raise ValueError if an entry has changed. Another program may have dropped columns."""
    stated, found = json.loads((schema.metadata or {}).get(KEY.encode(), "{}")), _checksums(schema)
    for key, checksum in stated.items() if isinstance(stated, dict) else ():
        if found.get(key, checksum if key.startswith("unit of ") else None) != checksum:
            raise ValueError(
                f"its metadata {key!r} fails its checksum; if it was edited, remove the key {KEY}"
            )

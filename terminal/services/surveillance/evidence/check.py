"""A recipient's check of an evidence file: in itself, and then against the journal."""

import json
import sqlite3
from base64 import b64decode
from collections.abc import Mapping
from contextlib import closing
from pathlib import Path
from typing import Any, Final, NamedTuple

import httpx
import msgspec

from engine.batch import Batch
from engine.investigations.seals import EvidenceSealed
from engine.values.refusal import Refusal
from terminal.services.surveillance.evidence.document import (
    FORMAT,
    ChainLink,
    EvidenceFile,
    facts,
    fingerprint,
)
from terminal.storage.chain import GENESIS, StoredBatch, chain, check_link, decode
from terminal.storage.folder import HISTORY_FILE

HASHES_AT_ONCE: Final = 200


class Checked(NamedTuple):
    file: EvidenceFile
    seal: EvidenceSealed

    @property
    def links(self) -> list[ChainLink]:
        return [*self.file.batches, self.file.seal]


def check_file(content: bytes) -> Checked:
    """Raises Refusal unless the parts agree. Only the journal can show that they are genuine."""
    data, file = _read(content)
    batches = [_opened(link) for link in file.batches]
    statement = file.statement
    try:
        journalled = facts(statement, batches)
    except (msgspec.DecodeError, OverflowError):
        raise _altered("a batch holds what no server writes") from None
    for part, found in journalled.items():
        if not _agrees(statement.facts.get(part), found):
            raise _altered(f"statement.facts.{part} is not what the batches say")
    mark = fingerprint(data["statement"], data["batches"])
    for event in _opened(file.seal).events:
        if isinstance(event, EvidenceSealed) and event.fingerprint == mark:
            return Checked(file, event)
    raise _altered("something was added, changed or removed since it was sealed")


def check_hashes(checked: Checked, journal: Mapping[int, str]) -> None:
    for link in checked.links:
        if link.number not in journal:
            raise Refusal(
                "not_in_journal",
                f"This journal has no batch {link.number}: it is older than the evidence, or it "
                "is another market's.",
            )
        if journal[link.number] != link.hash:
            raise Refusal(
                "not_in_journal",
                f"Batch {link.number} is not the journal's: the file or the journal was altered, "
                "or they are from different markets.",
            )


def hashes_in_folder(checked: Checked, data: Path) -> dict[int, str]:
    """Works the whole chain out again from the first batch to the seal, changing nothing."""
    path = data / HISTORY_FILE if data.is_dir() else data
    wanted = {link.number for link in checked.links}
    hashes, number, digest = {}, 0, GENESIS
    sql = "SELECT number, digest, payload FROM journal WHERE number <= ? ORDER BY number"
    try:
        with closing(sqlite3.connect(f"{path.resolve().as_uri()}?mode=ro", uri=True)) as db:
            for record in map(StoredBatch._make, db.execute(sql, (max(wanted),))):
                check_link(number, digest, record)
                number, digest = record.number, record.digest
                if number in wanted:
                    hashes[number] = digest.hex()
    except sqlite3.Error as error:
        raise Refusal("no_journal", f"{path} is not a market's history: {error}.") from None
    return hashes


def hashes_on_server(checked: Checked, url: str, key: str) -> dict[int, str]:
    numbers = [str(link.number) for link in checked.links]
    hashes: dict[int, str] = {}
    try:
        headers = {"Authorization": f"Bearer {key}"}
        with httpx.Client(base_url=url, headers=headers, timeout=60) as client:
            for start in range(0, len(numbers), HASHES_AT_ONCE):
                asked = {"batches": ",".join(numbers[start : start + HASHES_AT_ONCE])}
                reply = client.get("/api/v1/journal/hashes", params=asked)
                if reply.is_error:
                    raise Refusal("no_journal", f"{url} answered: {reply.text[:300]}")
                hashes |= msgspec.json.decode(reply.content, type=dict[int, str])
    except (httpx.HTTPError, httpx.InvalidURL, ValueError, msgspec.DecodeError) as error:
        raise Refusal("no_journal", f"{url} did not give the journal's hashes: {error}") from None
    return hashes


def _read(content: bytes) -> tuple[Any, EvidenceFile]:
    try:
        # Given bytes, it copes with a byte-order mark and with UTF-16.
        data = json.loads(content, object_pairs_hook=_table)
        version = data.get("format") if isinstance(data, dict) else None
        if isinstance(version, int) and version > FORMAT:
            raise Refusal("later_format", "This evidence is from a later release. Upgrade Kaunter.")
        return data, msgspec.convert(data, EvidenceFile)
    except (ValueError, RecursionError, msgspec.ValidationError) as error:
        raise Refusal("invalid_evidence", f"This is not an evidence file: {error}") from None


def _table(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    table = dict(pairs)
    if len(table) < len(pairs):
        # A person would read the first, and the check the last.
        raise _altered("an object has the same key twice")
    return table


def _opened(link: ChainLink) -> Batch:
    try:
        payload = b64decode(link.payload, validate=True)
        intact = chain(bytes.fromhex(link.previous_hash), payload).hex() == link.hash
    except ValueError:
        intact = False
    # Otherwise bytes could be moved from the payload's start to the hash's end.
    if not intact or len(link.previous_hash) != 2 * len(GENESIS):
        raise _altered(f"batch {link.number} does not have its stated hash")
    batch = decode(payload)
    if batch.number != link.number:
        raise _altered(f"batch {batch.number} is numbered {link.number}")
    return batch


def _agrees(stated: Any, found: Any) -> bool:
    """An older file lacks the fields added since. The seal shows whether any was taken out."""
    if isinstance(stated, dict) and isinstance(found, dict):
        return all(key in found and _agrees(value, found[key]) for key, value in stated.items())
    if isinstance(stated, list) and isinstance(found, list):
        return len(stated) == len(found) and all(map(_agrees, stated, found))
    return bool(stated == found)


def _altered(how: str) -> Refusal:
    return Refusal("altered_evidence", f"The evidence was altered: {how}.")

"""Bringing the stored notices into line with a publisher's latest feed."""

import sqlite3
from typing import Any

from fingerpost_central.console.work_zones.reading import Feed
from fingerpost_central.model.errors import InputError
from fingerpost_central.model.notices import MOST_NOTICES, Notice, occurrences
from fingerpost_central.store import orders


def take_feed(database: sqlite3.Connection, feed: Feed, now: float) -> dict[str, Any]:
    """Within the caller's transaction. What an operator has ended stays so."""
    prefix, stored = f"{feed.publisher}\n", orders.read_notices(database, now)
    sources = orders.read_sources(database)
    known = {name: found for name, found in sources.items() if name.startswith(prefix)}
    fed = {number for number, _ in known.values()}
    others = [notice for number, notice in stored.items() if number not in fed]
    counts = dict.fromkeys(("added", "updated", "unchanged", "ended"), 0)
    for name, notice in _merged(feed.notices).items():
        number, ended = known.pop(prefix + name, (0, False))
        if ended or stored.get(number) == notice or (not number and _is_among(notice, others)):
            counts["unchanged"] += 1
        elif number:
            orders.change_notice(database, number, notice)
            counts["updated"] += 1
        else:
            orders.add_notice(database, notice, prefix + name)
            counts["added"] += 1
    for number, _ in known.values():
        counts["ended"] += orders.end_notice(database, number, now)
        orders.forget_source(database, number)
    if len(orders.read_notices(database, now)) > MOST_NOTICES:
        raise InputError(f"That would make over {MOST_NOTICES} notices. Cut the feed down.")
    lists = {"unmatched": feed.unmatched, "ignored": feed.ignored}
    return {"publisher": feed.publisher, "matched": len(feed.notices), **counts, **lists}


def _merged(notices: dict[str, Notice]) -> dict[str, Notice]:
    """Events that differ only in their links, as a road's two directions do, are one notice."""
    names: dict[Notice, str] = {}
    links: dict[Notice, set[int]] = {}
    for name in sorted(notices):
        rest = notices[name]._replace(links=())
        names.setdefault(rest, name)
        links.setdefault(rest, set()).update(notices[name].links)
    return {name: rest._replace(links=tuple(sorted(links[rest]))) for rest, name in names.items()}


def _is_among(notice: Notice, others: list[Notice]) -> bool:
    """As when a site's own feed comes back to it. A feed's times are to the second."""
    same = [
        other
        for other in occurrences(others, notice.start + 1, notice.start + 1)
        if other.kind == notice.kind and abs(other.end - notice.end) < 1
    ]
    return {link for other in same for link in other.links}.issuperset(notice.links)

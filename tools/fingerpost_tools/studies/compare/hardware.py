"""What a run's site is built from."""

from fingerpost_central.signals.planner import layouts_of
from fingerpost_central.site.model import Site
from fingerpost_protocol.junction import members


def hardware_of(site: Site) -> dict[str, int]:
    rules = [layout.junction for layout in layouts_of(site).values()]
    buttons = sum(len(list(members(own.buttons))) for own in rules)
    return {
        "beacons": len(site.beacons),
        "signal_boards": len(site.signals),
        "signs": len(site.signs),
        "beacon_loops": int(site.network.links.lanes[list(site.beacons.values())].sum()),
        "signal_loops": 2 * (sum(len(own.lanes) for own in rules) - buttons),
        "push_buttons": buttons,
        "lines": sum(bool(line.boards) for line in site.settings.lines),
    }

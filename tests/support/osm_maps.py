"""Small OpenStreetMap files to work on paper."""

from xml.sax.saxutils import quoteattr

from fingerpost_central.network.reading import read_network
from fingerpost_central.routing.trees import Router, TravelTimes

DEGREES_A_METRE = 1 / 110_574, 1 / 111_319  # of latitude and longitude, at the equator

#     4
#     |
# 1 - 2 - 3
#     |
#     5
CROSS = {1: (-100, 0), 2: (0, 0), 3: (100, 0), 4: (0, 100), 5: (0, -100)}
ARMS = {12: ([1, 2], {}), 23: ([2, 3], {}), 24: ([2, 4], {}), 25: ([2, 5], {})}


def _tags(tags):
    return "".join(f"<tag k={quoteattr(k)} v={quoteattr(v)}/>" for k, v in tags.items())


def osm_xml(nodes, ways, relations=(), tagged=None):
    """Nodes are (x, y) in metres; ways are (nodes, tags); relations (tags, from, via, to)."""
    rows = ['<?xml version="1.0" encoding="UTF-8"?>', '<osm version="0.6">']
    for node, (x, y) in nodes.items():
        place = f'lat="{y * DEGREES_A_METRE[0]:.7f}" lon="{x * DEGREES_A_METRE[1]:.7f}"'
        rows.append(f'<node id="{node}" {place}>{_tags((tagged or {}).get(node, {}))}</node>')
    for way, (refs, tags) in ways.items():
        points = "".join(f'<nd ref="{ref}"/>' for ref in refs)
        rows.append(f'<way id="{way}">{points}{_tags({"highway": "residential"} | tags)}</way>')
    for number, (tags, first, via, last) in enumerate(relations, 1):
        vias = [("way", way) for way in via] if isinstance(via, list) else [("node", via)]
        members = [("way", first, "from"), *((*v, "via") for v in vias), ("way", last, "to")]
        text = "".join('<member type="{}" ref="{}" role="{}"/>'.format(*m) for m in members)
        tags = {"restriction": tags} if isinstance(tags, str) else tags
        rows.append(
            f'<relation id="{number}">{text}{_tags({"type": "restriction"} | tags)}</relation>'
        )
    return "\n".join([*rows, "</osm>"])


def read_map(folder, nodes, ways, relations=(), tagged=None, **options):
    (folder / "map.osm").write_text(osm_xml(nodes, ways, relations, tagged), encoding="utf-8")
    return read_network(folder / "map.osm", **options)


def ways_on(network, link):
    turns = network.turns
    return {network.links.ids[n] for n in turns.target[turns.source == network.find_link(link)]}


def route(network, first, last):
    tree = Router(network, TravelTimes.free_flow(network)).tree(network.find_link(first))
    return [network.links.ids[link] for link in tree.route(network.find_link(last))]

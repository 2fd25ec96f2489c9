"""Load a network, and find a route before and after a road is closed."""

import math

import fingerpost

town = fingerpost.load_network("town")  # or an OSM, SUMO or TNTP file, or a GMNS folder
usual = fingerpost.route(town, "A2-B2", "F2-G2")
detour = fingerpost.route(town, "A2-B2", "F2-G2", seconds={"C2-D2": math.inf})
for found in (usual, detour):
    print(f"{found.seconds:.0f} s by {' '.join(found.links)}")

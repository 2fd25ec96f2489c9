"""From travel times to the tables that beacons answer from."""

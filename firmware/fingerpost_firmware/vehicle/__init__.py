"""The vehicle unit: it asks beacons for the way, and shows it."""

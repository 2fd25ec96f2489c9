"""GMNS, the General Modeling Network Specification: a folder of tables."""

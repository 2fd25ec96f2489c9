"""Signals: what each board is provisioned with, and the plans that it is sent."""

"""The firmware's own modules on emulated boards and wires, in virtual time."""

"""What starts the firmware, and takes over when it stops. It needs nothing of the rest.

`flash` copies these modules to the board as source, so that they outlive a change of bytecode.
"""

"""One descriptor for each kind of board. `fingerpost flash` and the firmware both read it.

A descriptor imports nothing, and has these:

DRIVER         the module in `drivers` that runs the board; `mcu` needs all that follows
PLATFORM       its `sys.platform`
CHIP           how its `os.uname().machine` ends; "" for any
HIGHEST_PIN    on the largest chip that it stands for
PINS           the usual pin for each job: a GPIO number, the name that MicroPython knows, or None
DETECTOR_PINS  the usual detector inputs
uarts(pins)    the UARTs of the line and of IR; raises ValueError if no UART can use those pins
"""

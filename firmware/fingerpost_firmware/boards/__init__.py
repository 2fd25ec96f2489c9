"""One descriptor for each kind of board. `fingerpost flash` and the firmware both read it.

DRIVER         the module in `drivers` that runs the board; `mcu` needs all that follows
PLATFORM       its `sys.platform`
CHIP           a pattern to find in its `os.uname().machine`; "" for any other of that platform
OLDEST         the least version of MicroPython
PINS           the usual pin for each job: a GPIO number, the name that MicroPython knows, or None
DETECTOR_PINS  the usual detector inputs
HIGHEST_PIN
uart(job, tx, rx)   the UART for "line" or "ir"; raises ValueError if none can use those pins

These may be left out. Each of the first three maps a reason to the pins that it concerns.

UNUSABLE, INPUT_ONLY
RISKY          `flash` takes them, with a warning
LED_PIN        one of `UNUSABLE` that can still be the LED's
LINK           how the line travels if there is no UART for it
"""

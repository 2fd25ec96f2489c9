"""When the firmware has stopped: keep the outputs safe, say why, and leave the prompt open.

`safe` names the LED, the pins to hold `low`, and those to `flash`. For shift registers it has
their `chain` of pins, and the `bits` that flash.
"""

import io
import sys

import machine

FAILURE_FILE = "fingerpost/failure"

_BLINKS = 4
_SLOT_MS = 100
_RESTART_SLOTS = 300

_state: dict = {"slot": 0, "restart": False}


def take_over(error: BaseException, safe: dict) -> None:
    interrupted = isinstance(error, KeyboardInterrupt)
    if not interrupted:
        _record(error)
    if not hasattr(machine, "Pin"):  # the unix port, which has no prompt to go back to
        raise SystemExit(1)
    if interrupted:  # perhaps by noise, or by a program that looks for modems
        print("Fingerpost starts again within 30 s. Unless its watchdog runs, stay() stops that.")
    _state["restart"] = interrupted
    led, flashing, chain = _outputs([safe.get("led")]), _outputs(safe.get("flash", ())), []
    _outputs(safe.get("low", ()))
    if "chain" in safe:
        chain = _outputs(safe["chain"][:3]) + _outputs(safe["chain"][3:], 1)

    def tick(_: object) -> None:
        slot = _state["slot"]
        _state["slot"] = (slot + 1) % _RESTART_SLOTS
        if _state["restart"] and not _state["slot"]:
            machine.reset()
        for pin in led:
            pin.value(interrupted or (slot % 2 == 0 and slot % 20 < 2 * _BLINKS))
        lit = slot % 10 < 5
        for pin in flashing:
            pin.value(lit)
        if chain and slot % 5 == 0:
            _shift(chain, [bit and lit for bit in safe["bits"]])

    tick(None)
    _state["timer"] = timer = machine.Timer(0 if sys.platform == "esp32" else -1)
    timer.init(period=_SLOT_MS, callback=tick)


def stay() -> None:
    _state["restart"] = False


def _record(error: BaseException) -> None:
    text = io.StringIO()
    sys.print_exception(error, text)
    print(text.getvalue(), file=sys.stderr)
    for mode in "rw":  # an error at every start must not wear the flash out
        try:
            with open(FAILURE_FILE, mode) as file:
                if mode == "w":
                    file.write(text.getvalue())
                elif file.read() == text.getvalue():
                    return
        except OSError:
            pass


def _outputs(numbers: list, level: int = 0) -> list:
    pins = []
    for number in numbers:
        try:
            pins.append(machine.Pin(number, machine.Pin.OUT, value=level))
        except (ValueError, TypeError):
            pass  # perhaps the very thing that went wrong
    return pins


def _shift(chain: list, levels: list) -> None:
    if len(chain) >= 3:
        for level in reversed(levels):
            chain[0].value(level)
            chain[1].value(1)
            chain[1].value(0)
        chain[2].value(1)
        chain[2].value(0)
        for disable in chain[3:]:
            disable.value(0)

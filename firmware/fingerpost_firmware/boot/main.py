import json
import os
import sys

SAFE: dict = {}
WATCHDOG = True


def main() -> None:
    trial: dict = {}
    try:
        names = os.listdir("fingerpost")
        if "trial" in names or "tried" in names:
            __import__("fingerpost_boot.trial").trial.Trial("fingerpost", trial).begin(WATCHDOG)
        with open("fingerpost/code.json") as file:
            sys.path.insert(0, json.load(file)["folder"])
        __import__("fingerpost_start").run(trial)
    except (Exception, KeyboardInterrupt) as error:
        if trial:
            trial["end"](error)
        from fingerpost_boot import rescue  # type: ignore[import-not-found]

        globals()["stay"] = rescue.stay
        rescue.take_over(error, SAFE)


main()

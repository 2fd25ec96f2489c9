import json
import os
import sys

CODE = ""
SAFE: dict = {}
WATCHDOG = True
UPGRADES = True


def has(name: str) -> bool:
    return "fingerpost" in os.listdir() and name in os.listdir("fingerpost")


def main() -> None:
    trial: dict = {}
    try:
        if has("trial") or has("tried"):
            __import__("fingerpost_boot.trial").trial.Trial("fingerpost", trial).begin(WATCHDOG)
        folder = CODE
        if has("code.json"):  # it has been upgraded over the line
            with open("fingerpost/code.json") as file:
                folder = json.load(file)["folder"]
        sys.path.insert(0, folder)
        __import__("fingerpost_start").run(folder if UPGRADES else "", trial)
    except (Exception, KeyboardInterrupt) as error:
        if trial:
            trial["end"](error)
        from fingerpost_boot import rescue  # type: ignore[import-not-found]

        globals()["stay"] = rescue.stay
        rescue.take_over(error, SAFE)


main()

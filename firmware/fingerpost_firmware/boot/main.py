import sys

CODE = ""
SAFE: dict = {}


def main() -> None:
    try:
        sys.path.insert(0, CODE)
        __import__("fingerpost_start").run()
    except (Exception, KeyboardInterrupt) as error:
        from fingerpost_boot import rescue  # type: ignore[import-not-found]

        globals()["stay"] = rescue.stay
        rescue.take_over(error, SAFE)


main()

"""Logs a line to a file that it never closes."""

from qle import Party

log = open("log.txt", "a")  # noqa: SIM115


def main():
    party = Party()
    log.write(f"{party.coin()}\n")
    party.done()


main()

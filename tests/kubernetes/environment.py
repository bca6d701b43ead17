"""Outputs its arguments and its environment, through a temporary file."""

import json
import os
import sys
import tempfile

from qle import Party

party = Party()
with tempfile.TemporaryFile("w+") as file:
    json.dump({"arguments": sys.argv[1:], "environment": dict(os.environ)}, file)
    file.seek(0)
    party.done(output=json.load(file))

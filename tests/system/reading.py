# SPDX-License-Identifier: BSD-3-Clause
"""What the readers make of a file, by way of tests/unit/formats/read_file."""

import collections
import re
import subprocess

from router import BUILD

READ_FILE = BUILD / "tests/unit/formats/read_file"
Reading = collections.namedtuple("Reading", "entries format left_out note error")


def read(directory, kind, content, *options):
    """`kind` is list or routes. Host prefixes come without their length."""
    (directory / "f").write_bytes(content if isinstance(content, bytes) else content.encode())
    result = subprocess.run([READ_FILE, kind, "f", *options], cwd=directory, text=True,
                            capture_output=True, timeout=60)
    if result.returncode:
        assert result.stderr.startswith("f:"), result.stderr
        return Reading(None, None, None, None, result.stderr)
    entries = re.sub(r"(?<=\.)(\d+)/32\b|/128\b", r"\1", result.stdout).splitlines()
    return Reading(entries, *(line.partition(": ")[2] for line in result.stderr.splitlines()), None)


def check(directory, kind, cases):
    """A case is a file, then "FORMAT: ENTRY; ..." or "LINE: part of the error", then options."""
    wrong = []
    for content, expected, *options in cases:
        got = read(directory, kind, content, *options)
        line, _, message = expected.partition(": ")
        if got.error and line.isdigit() and got.error.startswith(f"f:{line}: "):
            right = message in got.error
        else:
            right = not got.error and f"{got.format}: {'; '.join(got.entries)}" == expected
        if not right:
            wrong.append(f"{content[:400]!r} gave {got}"[:900])
    assert not wrong, "\n".join(wrong)

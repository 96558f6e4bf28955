# SPDX-License-Identifier: BSD-3-Clause
"""The folders keep to their arrows, and the check of that can fail."""

import pytest

from router import ROOT, run

CHECK = ROOT / "tools/lib/includes.py"


def test_the_source_keeps_to_its_arrows():
    result = run(CHECK, ROOT)
    assert result.returncode == 0, result.stderr


@pytest.mark.parametrize("files, complaint", [
    ({"app/router/a.c": '"app/control/b.h"', "app/control/b.h": "<stdio.h>"}, "no arrow"),
    ({"lib/base/a.c": '"lpm/b.h"', "lpm/b.h": "<stdio.h>"}, "no arrow"),
    ({"app/router/a.c": "<jansson.h>"}, "knows nothing"),
    ({"app/new/a.c": "<stdio.h>"}, "no place"),
    ({"app/features/a/a.c": '"app/features/b/c.h"', "app/features/b/c.h": "<stdio.h>"}, "only b.h"),
    ({"app/host/a.c": '"app/host/b.h"', "app/host/b.c": '"app/host/a.h"',
      "app/host/a.h": "<stdio.h>", "app/host/b.h": "<stdio.h>"}, "a ring"),
])
def test_the_check_finds(tmp_path, files, complaint):
    for name, header in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(f"#include {header}\n")
    result = run(CHECK, tmp_path)
    assert result.returncode == 1 and complaint in result.stderr

#!/usr/bin/env python3
# SPDX-License-Identifier: BSD-3-Clause
"""embed.py OBJECT NAME: prints C that defines NAME, a struct xdp_object with the file's bytes."""

import sys
from pathlib import Path


def main(path: str, name: str) -> None:
    data = Path(path).read_bytes()
    print('#include "app/features/blocklist/xdp/shared.h"')
    print("static const uint8_t bytes[] OH_ALIGNED = {")
    for start in range(0, len(data), 32):
        print("".join(f"{byte}," for byte in data[start:start + 32]))
    print("};")
    print(f"const struct xdp_object {name} = {{bytes, sizeof(bytes)}};")


if __name__ == "__main__":
    main(*sys.argv[1:])

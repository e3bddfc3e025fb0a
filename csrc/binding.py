"""Describes the extension module to cffi: the headers that dyntree.h gathers, and python/api.h."""

import re
from pathlib import Path

from cffi import FFI

CORE = Path("csrc")

builder = FFI()
headers = re.findall(r'#include "(.+)"', (CORE / "dyntree.h").read_text("utf-8"))
for name in [*headers, "python/api.h"]:
    builder.cdef(re.sub(r"(?m)^#.*", "", (CORE / name).read_text("utf-8")))
builder.set_source(
    "dyntree._binding._native",
    '#include "dyntree.h"\n#include "python/api.h"',
    extra_link_args=["-pthread"],
)

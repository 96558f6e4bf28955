# SPDX-License-Identifier: BSD-3-Clause
"""A program built against the released library runs with today's. See tests/release/README.md."""

import json
import re

import pytest

from netns import require
from release import RELEASE
from router import ROOT, run

CLIENT = ROOT / "tests/release/client.c"
HEADER = RELEASE / "onehop.h"

# Only the library allocates these, so they may grow at the end.
MAY_GROW = {"oh_segment", "oh_route_totals", "oh_list_totals"}
# "The rest belongs to the store", but for what oh_segment_touch() has compiled into programs.
PRIVATE = {"oh_segment": {"published", "shared", "copying", "spare", "home", "store", "next_dead"}}
MAY_RISE = re.compile(r"OH_(ISA_COUNT|FILTER_KINDS|INPUT_\w+|\w+_(KEYS|ROUTES)_MAX|READERS_MAX)")


def succeed(*command, **options):
    done = run(*command, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def compile_with(include, *words):
    succeed("cc", "-std=gnu11", "-Werror=implicit-function-declaration", "-I", include, *words)


@pytest.fixture(scope="module")
def library(root):
    [path] = root.rglob("libonehop.so.0")
    return path


@pytest.fixture(scope="module")
def include(root):
    [path] = root.rglob("onehop.h")
    return path.parent


@pytest.fixture(scope="module")
def declarations():
    tree = succeed(require("clang"), "-xc", "-fsyntax-only", "-Xclang", "-ast-dump=json", HEADER)
    return [node for node in json.loads(tree)["inner"] if node.get("name", "").startswith("oh_")]


def symbols(path, *options):
    return set(succeed("nm", "-D", "--format=just-symbols", *options, path).split())


def facts(declarations):
    """C expressions for all that a compiler takes from the headers."""
    for node in declarations:
        name, kind = node["name"], node["kind"]
        members = [member["name"] for member in node.get("inner", ())
                   if member["kind"] in ("FieldDecl", "EnumConstantDecl")]
        if kind == "EnumDecl":
            yield from members
        elif kind != "RecordDecl":
            yield f"__builtin_types_compatible_p(__typeof__({name}), {node['type']['qualType']})"
        elif members:
            yield f"_Alignof(struct {name})"
            if name not in MAY_GROW:
                yield f"sizeof(struct {name})"
            for field in node["inner"]:
                if field["kind"] == "FieldDecl" and field["name"] not in PRIVATE.get(name, ()):
                    yield f"offsetof(struct {name}, {field['name']})"
                    yield (f"__builtin_types_compatible_p(__typeof__(((struct {name} *)0)->"
                           f"{field['name']}), {field['type']['qualType']})")
    yield from re.findall(r"(?m)^#define (OH_\w+) (?!.*(?:__attribute__|\\$))", HEADER.read_text())


def test_types_layouts_and_constants_are_the_same(declarations, include, tmp_path):
    expressions = list(facts(declarations))
    (tmp_path / "facts.c").write_text(
        "#include <stdio.h>\n#include <onehop.h>\nint main(void) {\n"
        + "".join(f'printf("%.17g\\n", (double)({fact}));\n' for fact in expressions) + "}\n")

    def values(headers):
        compile_with(headers, tmp_path / "facts.c", "-o", tmp_path / "facts")
        return map(float, succeed(tmp_path / "facts").split())

    assert len(expressions) > 400
    results = zip(expressions, values(RELEASE), values(include))
    assert [(fact, old, new) for fact, old, new in results
            if new != old and not (new > old and MAY_RISE.fullmatch(fact))] == []


def test_every_header_is_still_installed(include, tmp_path):
    names = re.findall(r"^/\* (\S+\.h) \*/$", HEADER.read_text(), re.M)
    (tmp_path / "all.c").write_text("".join(f"#include <{name}>\n" for name in names))
    assert len(names) == 19
    compile_with(include, "-fsyntax-only", tmp_path / "all.c")


@pytest.mark.parametrize("headers", ["released", "present"])
def test_every_function_is_there_and_does_the_same(headers, declarations, include, library,
                                                   tmp_path):
    program = tmp_path / "client"
    compile_with(RELEASE if headers == "released" else include, CLIENT, library, "-o", program,
                 f"-Wl,-rpath,{library.parent}")
    exported = {node["name"] for node in declarations if node.get("storageClass") != "static"
                and node["kind"] in ("FunctionDecl", "VarDecl")}
    assert exported - symbols(library, "--defined-only") == set()
    assert headers == "present" or exported - symbols(program) == set()
    output = succeed(program, cwd=RELEASE / "memory")
    assert output.splitlines() == (RELEASE / "client.txt").read_text().splitlines()

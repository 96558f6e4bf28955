# SPDX-License-Identifier: BSD-3-Clause
import contextlib
import os

import pytest

pytest.register_assert_rewrite("router", "cards", "card_lab")

import guest  # noqa: E402
from cards import cables  # noqa: E402, F401 (a fixture)
from netns import Network  # noqa: E402
from router import ROOT, TWO_EXITS, Router, install  # noqa: E402 (to be rewritten first)

os.environ.setdefault("LSAN_OPTIONS", f"suppressions='{ROOT}/tests/lsan.supp'")


def pytest_configure(config):
    config.pluginmanager.register(guest)


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Whatever runs in namespaces runs under AddressSanitizer too."""
    for item in items:
        in_namespaces = hasattr(item.module, "Network") or "net" in item.fixturenames
        if in_namespaces and not item.get_closest_marker("guest"):
            item.add_marker("sanitize")


@pytest.fixture
def start(tmp_path):
    """start(config, ...) runs onehopd until the test ends, and checks that it ends cleanly."""
    with contextlib.ExitStack() as routers:
        yield lambda *args, **options: routers.enter_context(Router(tmp_path, *args, **options))


@pytest.fixture
def router(start):
    """A router with the ports a and b, their gateways, and no other route."""
    return start(TWO_EXITS)


@pytest.fixture(scope="session")
def root(tmp_path_factory):
    """Where `meson install` has put everything."""
    return install(tmp_path_factory.mktemp("root"))


@pytest.fixture
def net():
    with Network() as network:
        yield network

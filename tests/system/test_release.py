# SPDX-License-Identifier: BSD-3-Clause
"""What was written for the released programs still works. See tests/release/README.md."""

import contextlib

import pytest

from release import Scene, broken

pytestmark = pytest.mark.sanitize


@pytest.fixture(params=["memory", "linux"])
def scene(request, tmp_path):
    with contextlib.ExitStack() as cleanup:
        yield Scene(request.param, tmp_path, cleanup)


@pytest.mark.parametrize("name", ["written.conf", "saved.conf"])
def test_a_configuration_loads_whole_and_means_the_same(scene, name):
    scene.start(scene.config(name))
    scene.play("state.txt")
    changes = scene.router.ok("config reload")["changes"]
    assert not any(count for kind in changes.values() for count in kind.values())


def test_a_saved_configuration_outlasts_a_reload_and_another_save(scene):
    scene.start("")
    scene.router.config.write_text(scene.config("saved.conf"))
    scene.router.ok("config reload")
    scene.router.ok("config save again.conf")
    scene.start(scene.config("again.conf"))
    scene.play("state.txt")


def test_commands_flags_keys_and_metrics_still_work(scene):
    scene.start(scene.config("written.conf"))
    scene.play("session.txt")


def test_a_reply_may_gain_keys_but_not_lose_or_change_them():
    old = [{"dev": "a", "hops": [{"weight": 1}]}, {"ok": True}]
    assert not broken("> route show", [{**old[0], "vrf": "red"}, old[1]], old)
    assert not broken("> limit show", [{"dev": "b"}, *old], old)
    for new in ([{"dev": "a"}, old[1]], [{"dev": "a", "hops": [{"weight": 2}]}, old[1]],
                [old[0], {"ok": 1}], old[::-1], old[1:], [old[0], *old]):
        assert broken("> route show", new, old)

# SPDX-License-Identifier: BSD-3-Clause
"""Runs the tests that are marked `guest` inside tools/guest, and reports them here.

    @pytest.mark.guest("--cable=e1000e", "--cable=vmxnet3")     # the options of tools/guest
    def test_something(cables): ...

Such a test, with its fixtures, is any system test. Those with the same options share one boot. They
run only with ONEHOP_THOROUGH, unless the mark says `always=True`.
"""

import functools
import json
import os
import subprocess
import sys
import tempfile
import warnings
from pathlib import Path

import pytest

from netns import IN_GUEST
from router import BUILD, ROOT, THOROUGH

SECONDS_TO_BOOT, SECONDS_FOR_A_TEST = 300, 400  # reached only when something is wrong
GUEST_FAILED = 125


def skip_unless_wanted(always=False):
    if os.uname().machine != "x86_64":
        pytest.skip("the guest needs an x86-64 machine")
    if not always and not THOROUGH:
        pytest.skip("takes minutes: set ONEHOP_THOROUGH=1")


def run_in_guest(options, *command, timeout=SECONDS_TO_BOOT + SECONDS_FOR_A_TEST):
    """Returns the CompletedProcess, with all its output in `stdout`.

    If the emulated machine itself fails, the command gets a second one.
    """
    words = [ROOT / "tools/guest", f"--timeout={timeout}", *options, "--", *command]
    for _ in range(2):
        done = subprocess.run([str(word) for word in words], stdout=subprocess.PIPE, text=True,
                              stderr=subprocess.STDOUT,
                              env={**os.environ, "ONEHOP_BUILD": str(BUILD)})
        if done.returncode != GUEST_FAILED:
            break
        warnings.warn(f"the guest failed:\n{done.stdout[-4000:]}")
    return done


class Boot:
    """One run of the guest, for all the tests that ask for the same machine."""

    def __init__(self, options):
        self.options, self.tests = options, []

    @functools.cached_property
    def results(self):
        """The reports of the tests' phases, and the guest's whole output."""
        with tempfile.TemporaryDirectory() as directory:
            reports = Path(directory, "reports")
            reports.touch()
            done = run_in_guest([*self.options, f"--share={directory}"], "env",
                                f"GUEST_REPORTS={reports}", "PYTEST_DISABLE_PLUGIN_AUTOLOAD=1",
                                sys.executable, "-m", "pytest", "-q", *self.tests,
                                timeout=SECONDS_TO_BOOT + SECONDS_FOR_A_TEST * len(self.tests))
            return [json.loads(line) for line in reports.read_text().splitlines()], done.stdout


class StandIn(pytest.Item):
    """Takes a guest test's place outside the guest. The first of a boot runs them all."""

    def __init__(self, *, boot, always, **arguments):
        super().__init__(**arguments)
        self.boot, self.always = boot, always

    def reportinfo(self):
        return self.path, 0, self.name

    def repr_failure(self, excinfo, style=None):
        return str(excinfo.value)

    def runtest(self):
        skip_unless_wanted(self.always)
        reports, output = self.boot.results
        phases = [report for report in reports if report["test"] == self.nodeid]
        texts = {outcome: [phase["text"] for phase in phases if phase["outcome"] == outcome]
                 for outcome in ("failed", "skipped")}
        if phases:
            print(phases[-1]["output"])
        if texts["failed"]:
            pytest.fail("\n".join(texts["failed"]))
        if not phases or phases[-1]["phase"] != "teardown":
            pytest.fail(f"it did not end in the guest:\n{output}")
        if texts["skipped"]:
            pytest.skip(texts["skipped"][0])


@pytest.hookimpl(trylast=True)  # after -k and -m have chosen
def pytest_collection_modifyitems(items):
    boots = {}
    for index, item in enumerate(items):
        mark = item.get_closest_marker("guest")
        if not mark or IN_GUEST:
            continue
        always = mark.kwargs.get("always", False)
        boot = boots.setdefault(mark.args, Boot(mark.args))
        if always or THOROUGH:
            boot.tests.append(item.nodeid)
        items[index] = StandIn.from_parent(item.parent, name=item.name, boot=boot, always=always)


def pytest_collection_finish():
    if "GUEST_REPORTS" in os.environ:
        Path(os.environ["GUEST_REPORTS"]).write_text("")  # a guest that failed may have left some


def pytest_runtest_logreport(report):
    if "GUEST_REPORTS" in os.environ:
        with open(os.environ["GUEST_REPORTS"], "a") as file:
            print(json.dumps({"test": report.nodeid, "phase": report.when,
                              "outcome": report.outcome, "text": report.longreprtext,
                              "output": report.capstdout + report.capstderr}), file=file)

"""What the worker does on Windows, against mocks of that system."""

import os
import subprocess
import sys
from types import SimpleNamespace
from unittest.mock import Mock, call

import pytest

from smvs_solvers.runtime import processes, serving, worker

WINDOWS = SimpleNamespace(platform="win32", executable="python.exe", path=[])


def test_on_windows_a_worker_has_its_own_group_and_ends_with_its_children(monkeypatch):
    windows = Mock(CREATE_NEW_PROCESS_GROUP=512, PIPE=subprocess.PIPE)
    process = windows.Popen.return_value
    process.pid, process.poll.return_value = 77, None
    for module in (processes, worker):
        monkeypatch.setattr(module, "sys", WINDOWS)
        monkeypatch.setattr(module, "subprocess", windows)
    monkeypatch.setattr(worker, "threading", Mock())
    monkeypatch.setattr(worker, "os", SimpleNamespace(environ={}, getpid=os.getpid))
    windows.run.side_effect = FileNotFoundError
    worker.Worker().end()
    (command,), options = windows.Popen.call_args
    assert command[-1].endswith(f"serve({os.getpid()})")
    assert options["creationflags"] == 512
    assert "start_new_session" not in options
    assert windows.run.call_args.args == (["taskkill", "/F", "/T", "/PID", "77"],)
    process.kill.assert_called_once()


@pytest.mark.parametrize("gone_already", [False, True])
def test_on_windows_a_worker_exits_with_its_caller(monkeypatch, gone_already):
    system = Mock()
    system.OpenProcess.side_effect = OSError if gone_already else ["handle"]
    monkeypatch.setitem(sys.modules, "_winapi", system)
    monkeypatch.setattr(serving, "sys", WINDOWS)
    monkeypatch.setattr(serving, "os", SimpleNamespace(_exit=system.exit))
    serving._exit_with_caller(caller=5, parent=6)
    waits = [] if gone_already else [call.WaitForSingleObject("handle", system.INFINITE)]
    opens = call.OpenProcess(system.SYNCHRONIZE, False, 5)
    assert system.mock_calls == [opens, *waits, call.exit(0)]

"""Labs start, stay apart, and leave nothing behind."""

import contextlib
import json
import os
import secrets
import signal
import subprocess
from pathlib import Path

import pytest

import borderlab
from tests.support import (
    COMMAND,
    SMALL,
    assert_whole,
    cli,
    cli_json,
    eventually,
    lab_name,
    output,
    up,
    write_scenario,
)


def marked_processes(mark):
    """Every process of a lab inherits its caller's environment."""
    found = []
    for path in Path("/proc").glob("[0-9]*/environ"):
        with contextlib.suppress(OSError):
            if mark.encode() in path.read_bytes():
                found.append(path.parent.name)
    return found


def machine_network():
    commands = (["ip", "-brief", "link"], ["ip", "route"], ["ip", "netns"])
    return [subprocess.check_output(command) for command in commands]


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGKILL])
@pytest.mark.parametrize("stage", ["Wiring", "Starting", "restore_link"])
def test_an_interrupted_run_leaves_only_what_it_measured(tmp_path, stage, number):
    events = [{"cut_link": ["A", "X"]}, {"restore_link": ["A", "X"]}, {"at": 60, "fail_node": "A"}]
    scenario, out = write_scenario(tmp_path, {**SMALL, "events": events}), tmp_path / "out"
    mark, before = secrets.token_hex(8), machine_network()
    with subprocess.Popen(
        [*COMMAND, "run", scenario, "--out", out],
        stderr=subprocess.PIPE,
        text=True,
        env={**os.environ, "TEST_MARK": mark},
    ) as run:
        next(line for line in run.stderr if stage in line)
        assert len(marked_processes(mark)) > 2
        run.send_signal(number)
        assert "Traceback" not in run.stderr.read()
    assert run.returncode == (130 if number == signal.SIGINT else -9)
    eventually(lambda: not marked_processes(mark), "the lab's end")
    eventually(lambda: not any(f"-{run.pid}-" in n for n in borderlab.labs()), "its entry's end")
    assert machine_network() == before
    result = json.loads((out / "result.json").read_text())
    assert result["status"] == "interrupted"
    if stage == "restore_link":
        assert result["events"][0]["lost"] > 0
    assert cli("report", out).returncode == 0


def test_bad_input_leaves_no_process_and_no_lab(tmp_path):
    mark, name = secrets.token_hex(8), lab_name()
    scenario = write_scenario(tmp_path, {**SMALL, "events": [{"fail_node": "Q"}]})
    for words in (["run", scenario], ["up", scenario, "--name", name]):
        assert cli(*words, cwd=tmp_path, env={**os.environ, "TEST_MARK": mark}).returncode == 2
        assert not marked_processes(mark)
    assert name not in borderlab.labs()
    assert list(tmp_path.iterdir()) == [scenario]


def test_a_lab_that_has_crashed_is_cleared_away_and_its_name_is_free(tmp_path):
    mark, name, scenario = secrets.token_hex(8), lab_name(), write_scenario(tmp_path, SMALL)
    started = cli("up", scenario, "--name", name, "--json", env={**os.environ, "TEST_MARK": mark})
    folder = Path(json.loads(started.stdout)["folder"])
    outermost = min(map(int, marked_processes(mark)), key=pid_depth)
    os.kill(outermost, signal.SIGKILL)
    eventually(lambda: not marked_processes(mark), "the lab's end")
    assert cli("down", name).returncode == 0
    assert not folder.exists()
    assert {"name": name} not in cli_json("status")["labs"]
    with borderlab.up(SMALL, name=name) as again:
        assert_whole(again.verify(), 42)


def pid_depth(pid):
    """In how many PID namespaces a process has an id."""
    return len(Path(f"/proc/{pid}/status").read_text().split("NSpid:")[1].split("\n")[0].split())


def test_under_sudo_a_result_belongs_to_the_caller(tmp_path):
    scenario = write_scenario(tmp_path, {**SMALL, "events": [{"cut_link": ["A", "X"]}]})
    caller = {**os.environ, "SUDO_UID": "4242", "SUDO_GID": "4343"}
    assert cli("run", scenario, "--pcap", cwd=tmp_path, env=caller).returncode == 0
    written = [tmp_path / "results", *(tmp_path / "results").rglob("*")]
    assert len(written) > 30
    assert {(path.stat().st_uid, path.stat().st_gid) for path in written} == {(4242, 4343)}


def test_two_labs_run_at_once():
    with up(SMALL) as one, up(SMALL) as other:
        one.event({"fail_node": "A"})
        assert_whole(other.verify(), 42)
        assert {one.name, other.name} <= set(borderlab.labs())
        with pytest.raises(borderlab.InputError, match="is running"):
            borderlab.up(SMALL, name=one.name)
    assert not {one.name, other.name} & set(borderlab.labs())


def test_a_daemon_that_dies_is_reported_with_its_log(tmp_path):
    kill = {"exec": {"node": "B", "command": "kill -9 $(cat /run/frr/ospfd.pid)"}}
    done = cli(
        "run", write_scenario(tmp_path, {**SMALL, "events": [kill]}), "--out", tmp_path / "r"
    )
    assert done.returncode == 3
    assert "ospfd on B ended by signal 9" in done.stderr
    assert "AdjChg" in done.stderr
    assert json.loads((tmp_path / "r/result.json").read_text())["status"] == "error"


def test_a_result_is_replaced_only_on_request_and_runs_again(tmp_path):
    out = tmp_path / "out"
    first = cli_json("run", write_scenario(tmp_path, SMALL), "--out", out)
    assert first == json.loads((out / "result.json").read_text())
    (out / "notes.txt").write_text("mine")
    refused = cli("run", out, "--out", out)
    assert (refused.returncode, "--overwrite" in refused.stderr) == (2, True)
    assert first == json.loads((out / "result.json").read_text())
    again = cli_json("run", out, "--out", out, "--overwrite")
    assert (again["scenario"], again["network"]) == (first["scenario"], first["network"])
    assert (out / "notes.txt").read_text() == "mine"


def test_the_commands_of_a_lab_that_stays(tmp_path):
    name = lab_name()
    try:
        status = cli_json("up", write_scenario(tmp_path, SMALL), "--name", name)
        assert status["controllers"][0]["role"] == "master"
        assert {"name": name} in cli_json("status")["labs"]
        assert "border" in cli("status", name).stdout
        assert "Full" in cli("exec", name, "A", "--", "vtysh", "-c", "show ip ospf neighbor").stdout
        assert (
            "nw_dst=10.0.0.1"
            in cli(
                "exec", name, "X", "--", "ovs-ofctl", "-O", "OpenFlow13", "dump-flows", "br0"
            ).stdout
        )
        assert cli("exec", name, "A", "--", "sh", "-c", "exit 7").returncode == 7
        assert cli("exec", name, "Q", "--", "true").returncode == 2
        assert "10.0.0.1/32" in cli("shell", name, "A", input="ip address\n").stdout
        assert (
            cli("capture", name, "A", "X", "--count", 2, "--out", tmp_path / "a.pcap").returncode
            == 0
        )
        read = subprocess.check_output(["tcpdump", "-nr", tmp_path / "a.pcap"], text=True)
        assert len(read.splitlines()) == 2
        piped = subprocess.check_output([*COMMAND, "capture", name, "--control", "--count", "1"])
        assert (6653).to_bytes(2) in piped
        assert cli_json("event", name, "cut_link: [A, X]")["lost"] > 0
        assert_whole(cli_json("verify", name), 42)
    finally:
        down = cli("down", name)
    assert down.returncode == 0
    assert cli("status", name).returncode == 2


def test_a_lab_has_no_way_out():
    with up(SMALL) as lab:
        for node in "AX":
            assert all(
                link["ifname"] == "lo" or link["ifname"].startswith("n")
                for link in json.loads(output(lab, node, "ip -json link"))
            )
        assert "default" not in output(lab, "A", "ip route")


def test_names_stay_text(tmp_path):
    names = ["$(touch pwned)", "=1+1", "<script>x</script>", "Zürich 'Hbf' \"\\", "NO", "010"]
    links = [[a, b] for a, b in zip(names, [*names[1:], names[0]], strict=True)]
    scenario = {"topology": {"links": links}, "partition": {"borders": [names[0], names[3]]}}
    scenario["events"] = [{"cut_link": names[:2]}, {"exec": {"node": names[0], "command": "true"}}]
    done = cli("run", write_scenario(tmp_path, scenario), "--out", "r", "--pcap", cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    assert not list(tmp_path.rglob("pwned"))
    assert "<script>x" not in (tmp_path / "r/report.html").read_text()
    assert ",'=1+1," in (tmp_path / "r/flows.csv").read_text()
    result = json.loads((tmp_path / "r/result.json").read_text())
    assert [node["name"] for node in result["network"]["nodes"]] == names

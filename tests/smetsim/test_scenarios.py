"""`smetsim run`: its examples, its verdicts and its reports."""

import json
import re
import shlex
from pathlib import Path
from xml.etree import ElementTree

import pytest
from typer.testing import CliRunner

from smetsim.cli.app import app
from smetsim.scenarios.loading import examples

ROOT = Path(__file__).parents[2]
PAGE = (ROOT / "docs/reference/scenarios.md").read_text()
READ = 'send = "ECS17b", device = "esme"'
TOP_UP = 'top_up = "esme", pence = 100'
FACTS = 'expect = "facts", device = "esme", that.'


def run(*arguments):
    return CliRunner().invoke(app, ["run", *map(str, arguments)], catch_exceptions=False)


@pytest.fixture
def write(tmp_path):
    def scenario(*steps, head='title = "A test"', name="test.toml"):
        tables = ", ".join(f"{{ {step} }}" for step in steps)
        (tmp_path / name).write_text(f"{head}\nstep = [{tables}]\n")
        return tmp_path / name

    return scenario


def test_the_pages_commands_work_and_every_example_passes(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for line in re.findall(r"^smetsim run (.*)", PAGE, re.M):
        result = run(*shlex.split(line))
        assert result.exit_code == 0, result.output
    report = ElementTree.parse("report.xml").getroot()
    assert (report.get("tests"), report.get("failures")) == (str(len(examples())), "0")
    Path("scenarios/no-wan.toml").write_text("mine")
    assert run("--copy-examples", "scenarios").exit_code == 2
    assert Path("scenarios/no-wan.toml").read_text() == "mine"


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_the_pages_scenarios_pass_as_windows_saves_them(tmp_path, encoding):
    for number, text in enumerate(re.findall(r"```toml\n(.*?)```", PAGE, re.S)):
        (tmp_path / f"{number}.toml").write_text(text, encoding, newline="\r\n")
    assert "2 passed, 0 failed" in run(tmp_path).output


@pytest.mark.parametrize(
    ("steps", "told"),
    [
        ([FACTS + 'time_status = "invalid"'], 'time_status = "reliable"'),
        ([FACTS + 'time_statos.not = "invalid"'], "did you mean 'time_status'"),
        ([FACTS + "nothing.null = true"], "no nothing"),
        ([FACTS + "volts.1.above = 0"], "not a place in a list of 1"),
        ([FACTS + "powered = 1"], "powered = true"),
        ([FACTS + 'powered.not = "true"'], "powered = true"),
        ([READ, 'expect = "refusal", code = "E4"'], "the result {"),
        (['set_clock = "esme", party = "second_supplier"', "advance = 1"], "the refusal E4"),
        (['set_clock = "gsme"', 'expect = "result", within = "5m"'], "gas meter sleeps until"),
        (
            [
                'control = "wan", with = { device = "chf", up = false }',
                READ,
                'expect = "result", within = "10m"',
            ],
            "0:10:00 of virtual time\n  likely:   the WAN is down",
        ),
        (
            ['fault = "drop", with.link = "wan"', READ, 'expect = "result"'],
            "injected fault (drop)",
        ),
        (
            ['send = "ECS43", device = "esme", counter = 0', 'expect = "result"'],
            "0x8F1E: the replay check",
        ),
        (
            [
                'control = "skew", with = { device = "esme", seconds = 60 }',
                'expect = "no_alert", within = "2d"',
            ],
            "found:    0x8F0C from 00db1234567890a0",
        ),
        (['expect = "dcc_alert", code = "N24"'], "no DCC alert"),
        (['control = "describe", that.snapshots.length = 1'], "found:    snapshots of length 0"),
        ([FACTS + "volts.length = 3"], "volts of length 1"),
        (['expect = "dcc_alert", code = "N46"'], "no DCC alert"),
        (["advance_until = 2020-01-01"], "time does not go back"),
    ],
)
def test_a_failure_says_what_was_found_and_why(write, steps, told):
    result = run(write(*steps))
    assert (result.exit_code, told in result.output) == (1, True), result.output


@pytest.mark.parametrize(
    ("step", "told"),
    [
        ('advence = "1d"', "did you mean 'advance'"),
        ('advance = "soon"', "advance: 'soon' is not a duration"),
        ('advance = "1d", set_clock = "esme"', "both advance and set_clock"),
        ('send = "ECS99", device = "esme"', "send: 'ECS99'"),
        ('send = "ECS04a", device = "esme", with.amont = 1', "did you mean 'amount'"),
        ('send = "ECS04a", device = "esme", with.amount = 9e15', "with"),
        ('service = "8.2", with.device = "esmee"', "with.device"),
        (f"{READ}, counter = {2**64}", "counter: at most"),
        ('duis = "absent.xml"', "absent.xml: cannot read"),
        ('duis = "<Request>"', "duis: the XML: it is not XML"),
        ('duis = "<a/>"', "duis: the XML: the root is {}a, not Request"),
        (f'{TOP_UP}, entered_at = "ppmit"', "entered_at: unknown"),
        (f'{TOP_UP}, entered_at = "ihd"', "entered_at: ihd is neither a PPMID nor esme"),
        (f'{TOP_UP}, entered_at = "gsme"', "entered_at: gsme is neither a PPMID nor esme"),
        (f'{TOP_UP}, entered_at = "ppmid", party = "suplier"', "party: unknown"),
        ('top_up = "ihd", pence = 100', "ihd is not a meter"),
        ('top_up = "esme", pence = 99999999', "pence: a UTRN holds"),
        ('control = "wake", with.device = "esme"', "applies to a GSME"),
        ('fault = "drip", with.link = "wan"', "did you mean 'drop'"),
        ('expect = "result"', "no earlier step sends"),
        ('expect = "no_alert", code = 0x8EEE', "code: 0x8EEE is not"),
        ('expect = "no_alert", device = "esmee"', "device: unknown"),
        ('expect = "no_alert", party = "suplier"', "party: unknown"),
        ('expect = "no_dcc_alert", code = "N999"', "code: unknown"),
        ('expect = "dcc_alert", code = "N13"', 'write expect = "refusal"'),
        ('control = "now", that.now.above = "lots"', "only a number or a time"),
        ('control = "skew", with = { device = "esme", seconds = "soon" }', "not a duration"),
        (FACTS + "volts = {}", "tests nothing"),
        (FACTS + 'import_wh.above = "lots"', "only a number or a time"),
    ],
)
def test_a_bad_step_is_named_and_nothing_runs(write, step, told):
    result = run(write("advance = 1", name="good.toml"), write("advance = 1", step))
    assert (result.exit_code, "PASSED" in result.output) == (2, False)
    assert "test.toml: step 2: " in result.output
    assert told in result.output


@pytest.mark.parametrize("expect", ['expect = "result"', 'expect = "refusal", code = "E4"'])
@pytest.mark.parametrize("of", ["raed", "", "pause", "keyed in", "later"])
def test_of_must_name_an_earlier_step_that_sends_a_request(write, expect, of):
    path = write(
        f'name = "read", {READ}',
        READ,
        'name = "pause", advance = 1',
        f'name = "keyed in", {TOP_UP}, entered_at = "ppmid"',
        f'{expect}, of = "{of}"',
        f'name = "later", {READ}',
    )
    result = run(path)
    assert result.exit_code == 2
    assert f"step 5: of: unknown sending step '{of}'" in result.output


def test_a_code_that_is_entered_has_no_result_to_expect(write):
    result = run(write(f'{TOP_UP}, entered_at = "esme"', 'expect = "result"'))
    assert (result.exit_code, "no earlier step sends" in result.output) == (2, True)


@pytest.mark.parametrize("arguments", [[], ["absent.toml"], ["--example", "none"]])
def test_bad_usage_exits_with_2(arguments):
    assert run(*arguments).exit_code == 2


def test_every_report_has_the_seed_and_the_conversation(write, tmp_path):
    title = 'title = "<a> & \\u0007"\nseed = 3'
    path = write(READ, 'expect = "result", that.active_wh = -1', head=title)
    assert "seed 3" in run(path).output
    result = run(path, "--seed", 41, "--json", "--junit", tmp_path / "out.xml")
    [scenario] = json.loads(result.stdout)["scenarios"]
    assert (scenario["seed"], scenario["status"], scenario["failure"]["step"]) == (41, "failed", 2)
    assert "ecs17b" in " ".join(scenario["failure"]["conversation"]).lower()
    report = ElementTree.parse(tmp_path / "out.xml")
    assert report.find(".//property").attrib == {"name": "seed", "value": "41"}
    assert report.find(".//testcase").get("name").startswith("<a> & ")
    assert "active_wh = -1" in report.find(".//failure").get("message")


def test_files_beside_a_scenario_are_used(write, tmp_path):
    (tmp_path / "house.toml").write_text(
        "gsme = { consumption_litres = 77, flow_litres_per_hour = 0 }"
    )
    (tmp_path / "volts.csv").write_text("0,241\n")
    (tmp_path / "read.xml").write_bytes((ROOT / "examples/duis/read-registers.xml").read_bytes())
    write(
        'duis = "read.xml"',
        'expect = "result", that.value = 77, within = "30m"',
        'control = "voltage", with.device = "esme", file = "volts.csv"',
        FACTS + "volts = [241]",
        head='title = "A test"\nhome = "house.toml"',
    )
    assert "1 passed, 0 failed" in (output := run(tmp_path).output), output


def test_steps_take_durations_codes_and_history_as_people_write_them(write):
    path = write(
        'control = "hht_scan", that.pan_ids = ["00-DB-12-34-56-78-90-A2"]',
        'control = "skew", with = { device = "esme", seconds = "-2m" }',
        FACTS + 'time = "now - 120s"',
        'advance = "1d"',
        FACTS + "security_log.0.code = 0x8F0C",
        FACTS + "profile_log.length = 47",
        'send = "ECS35b", device = "esme"',
        'expect = "result", that.entries.0.code = "0x8F0C"',
        'service = "8.9", with.target = "hub"',
    )
    assert (result := run(path)).exit_code == 0, result.output


def test_alerts_that_only_duis_has_can_be_expected(write, tmp_path):
    read = (ROOT / "examples/duis/read-registers.xml").read_text()
    (tmp_path / "read.xml").write_text(read)
    head = 'title = "A"\nhome.dcc.anomaly_thresholds = [{ party = "supplier", limit = 0 }]'
    expected = 'expect = "dcc_alert", code = "N46", device = "gsme", that.time = "now"'
    result = run(write('duis = "read.xml"', expected, 'expect = "no_dcc_alert"', head=head))
    assert result.exit_code == 0, result.output
    assert "the refusal N46" in run(write('duis = "read.xml"', head=head)).output

    schedule = (
        "<CreateSchedule><ScheduleFrequency>Daily</ScheduleFrequency>"
        "<ScheduleStartDate>2024-01-11</ScheduleStartDate>"
        "<DSPScheduledServiceReference>4.16</DSPScheduledServiceReference>"
        "<DSPScheduledServiceReferenceVariant>4.16</DSPScheduledServiceReferenceVariant>"
        "<DeviceID>00-DB-12-34-56-78-90-A0</DeviceID><DSPReadActivePowerImport/></CreateSchedule>"
    )
    read = read.replace("00-DB-12-34-56-78-90-A1", "90-B3-D5-1F-30-00-00-02").replace(">1<", ">8<")
    read = re.sub(r">4\.1[.1]*<", ">5.1<", read)
    (tmp_path / "read.xml").write_text(re.sub("<ReadInst.*/>", schedule, read))
    refused = 'expect = "dcc_alert", code = "N7", device = "esme", that.schedule = 1, within = "1d"'
    result = run(write('duis = "read.xml"', refused, head=head))
    assert result.exit_code == 0, result.output


def test_it_runs_on_a_running_home(up):
    state = up().state
    names = ("--example", "sleeping-gas-meter", "--example", "duplicated-command")
    result = run(*names, "--state", state)
    assert (result.exit_code, f"on the home in {state}" in result.output) == (0, True)
    assert (
        "leaves out the file's home" in run("--example", "drifting-clock", "--state", state).output
    )

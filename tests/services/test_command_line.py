"""`smetsim services` and `smetsim request`, on a running home and on a fleet."""

import csv
import io
import json
import shlex

import pytest
from lxml import etree

from smetsim import InputError, services
from smetsim.scenarios.loading import load
from tests.support.duis import schema
from tests.support.mmc import valid_mmc
from tests.support.processes import Running, smetsim


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    with Running(tmp_path_factory.mktemp("request") / "state") as running:
        running.client().control("advance", seconds=86_400)
        yield running


def run(home, words, status=0):
    done = smetsim(*shlex.split(words), "--state", str(home.state))
    assert done.returncode == status, done.stderr
    return done.stderr if status else done.stdout


def test_services_lists_every_variant_and_describes_one(home, reference):
    matrix = json.loads((reference.folder / "duis" / "request-matrix.json").read_text())
    listed = json.loads(run(home, "services --json"))["services"]
    assert [row["service"] for row in listed] == [r["Service Reference Variant"] for r in matrix]
    described = run(home, "services 1.1.1")
    for fact in ("standing_charge", "pence", "gas_supplier", "GSME", "ECS01a", "Result"):
        assert fact in described
    assert "no service '9.9'" in run(home, "services 9.9", 1)


@pytest.mark.slow
def test_an_example_needs_no_home_and_suits_one_that_runs(home, reference, tmp_path):
    alone = smetsim("services", "6.23", "--example", "xml", "--state", str(tmp_path / "none"))
    schema(reference.folder).assertValid(etree.fromstring(alone.stdout))
    (tmp_path / "clock.xml").write_text(run(home, "services 6.11 --example xml"))
    assert json.loads(run(home, f"send {tmp_path}/clock.xml"))["result"]["status"] == "reliable"
    (tmp_path / "price.json").write_text(run(home, "services 1.2.1 --example json"), "utf-16")
    sent = run(home, f"request 1.2.1 gsme @{tmp_path}/price.json standing_charge=31p --wake")
    assert "prices=34.5p standing_charge=31p" in sent


def test_a_result_is_printed_in_each_format(home, reference):
    rows = list(csv.DictReader(io.StringIO(run(home, "request 4.8.1 esme --format csv"))))
    root = valid_mmc(reference, run(home, "request 4.8.1 00-DB-12-34-56-78-90-A0 --format mmc"))
    in_wh = [int(value.text) for value in root.iter("{*}PrimaryValue")]
    assert [round(float(row["primary_value_kwh"]) * 1_000) for row in rows] == in_wh
    assert len(in_wh) == 48
    read = json.loads(run(home, "request 4.1.1 esme --party network_operator --format json"))
    total = home.client().control("inspect", device="esme")["import_wh"]
    assert read["result"]["active_import_register_kwh"] == total / 1_000


@pytest.mark.slow
def test_a_refusal_and_a_failure_exit_with_1(home):
    assert "E2: the role network_operator" in run(
        home, "request 7.2 esme --party network_operator", 1
    )
    assert "2.5: other-reason. Emergency credit needs prepayment mode" in run(
        home, "request 2.5 esme", 1
    )
    assert "has no MMC" in run(home, "request 8.2 esme --format mmc", 1)


def test_one_command_cancels_what_another_left_with_the_dcc(home):
    assert "no response yet" in run(home, "request 3.1 esme message=@home execution_time=now+1h")
    assert "cancelled" in run(home, "request 3.1 esme message=@home execution_time=cancel")
    client = home.client()
    client.control("advance", seconds=7_200)
    assert client.control("inspect", device="esme")["message"] == ""


@pytest.mark.slow
@pytest.mark.parametrize("part", range(8))
def test_each_command_line_in_the_reference_is_understood(home, part):
    """Some are refused by the DCC or the device, as the default home does not suit them."""
    refused = {}
    for row in services.listing()[part::8]:
        words = services.describe(row["service"])["command_line"]
        if "@" not in words:
            home.client().control("reset")
            done = smetsim(*shlex.split(words)[1:], "--state", str(home.state))
            if done.returncode:
                refused[row["service"]] = done.stderr
    unsuited = {"1.1.2", "1.2.2", "2.2", "2.5", "4.11.2", "6.21", "8.6", "8.12.2", "11.3"}
    assert {service: why for service, why in refused.items() if service not in unsuited} == {}


@pytest.mark.slow
def test_a_top_up_prints_a_utrn_that_the_keypad_takes(home):
    home.client().control("reset")
    run(home, "request 1.6 esme mode=prepayment")
    label, utrn = run(home, "request 2.2 esme amount=£10 delivery=local").splitlines()[1].split()
    assert (label, len(utrn)) == ("UTRN", 20)
    assert home.client().control("inspect", device="esme")["balance"] == 0
    home.client().control("top_up", device="esme", utrn=utrn)
    assert home.client().control("inspect", device="esme")["balance"] == 1_000_000


@pytest.mark.slow
def test_a_device_id_finds_its_home_in_a_fleet(tmp_path):
    with Running(tmp_path / "state", "--homes", "3", "--workers", "2") as fleet:
        meter = fleet.client().control("describe", home=2)["devices"]["esme"]
        run(fleet, f"request 1.1.1 {meter} price=34.5p")
        run(fleet, "request 5.1 esme read=4.8.1 frequency=daily --home 2")
        assert meter in run(fleet, "request 5.2 esme --home 2")
        reads = (run(fleet, f"request 4.11.1 esme --home {n} --json") for n in (1, 2))
        prices = [json.loads(read)["result"]["primary_active_tariff_price_pence"] for read in reads]
        assert prices == [0, 34.5]


@pytest.mark.parametrize(
    ("step", "said"),
    [
        ('request = 4.2\ndevice = "esme"', "request: write it in quotes"),
        ('request = "1.5"\ndevice = "esme"\nwith = { adjust = 10 }', "adjust: .*not money"),
        ('request = "1.1.1"\ndevice = "esme"\nwith = { prise = 10 }', "did you mean 'price"),
        ('request = "7.4"\ndevice = "esme"\nfollows = true', "no earlier step"),
    ],
)
def test_a_scenarios_request_is_checked_before_anything_runs(tmp_path, step, said):
    (path := tmp_path / "one.toml").write_text(f'title = "One"\n[[step]]\n{step}\n')
    with pytest.raises(InputError, match=said):
        load(path)

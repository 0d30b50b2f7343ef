import pytest

from smetsim import ControlError, InputError, load_home, parse_home
from tests.support.homes import clock_error, fact, make_home

TEXT = '# Café\ndevices = ["ESME"]\n\n[esme]\nid = "AA-BB-CC-00-00-00-00-01"\ndrift_ppm = 12.5\n'


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"]
)
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_a_home_file_reads_the_same_however_it_was_saved(tmp_path, encoding, newline):
    path = tmp_path / "home.toml"
    path.write_bytes(TEXT.replace("\n", newline).encode(encoding))
    config = load_home(path)
    assert (config.devices, config.esme.id) == (("esme",), "aabbcc0000000001")
    assert config.esme.drift_ppm == 12.5


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[esme]\ndrift_pmm = 3", "key in esme: 'drift_pmm'; did you mean 'drift_ppm'"),
        ("[wan]\nlatency = 3", "did you mean 'latency_seconds'"),
        ("[emse]", "'emse'; did you mean 'esme'"),
        ('devices = ["ihb"]', r"devices\[0\]: unknown value 'ihb'; did you mean 'ihd'"),
        ('esme.id = "12"', "esme.id: '12' is not an ID"),
        ('esme.id = "00db1234567890a1"', "esme and gsme have the same ID"),
        ('esme.battery_clock = "yes"', "esme.battery_clock"),
        ("wan.latency_seconds = -1", "wan.latency_seconds"),
        ("hub.drift_ppm = nan", "hub.drift_ppm: nan is not a finite number"),
        ("wan.latency_seconds = 4000", "less than dcc.delivery_timeout_seconds"),
        ('dcc.anomaly_thresholds = [{party = "suplier", limit = 1}]', "did you mean 'supplier'"),
        ("\n\n[esme", "not TOML"),
        ("a = " + "[" * 100_000, "not TOML"),
        ("#" * 2_000_000, "at most 1048576 octets"),
        ('esme.id = "café"'.encode("cp1252"), "esme.id"),
        ("esme.mpan = 1312345678111", "esme.mpan`: put it in quotes"),
        ('esme.phases = "3"', "esme.phases`: write a number, with no quotes"),
        ('esme.load_watts = "4800"', "esme.load_watts`: write a number, with no quotes"),
        ('devices = "esme"', "write a list"),
        ("# a\npostcode = \u201cM22 0RR\u201d\n", "line 2.*straight quotes"),
        ("postcode = M22 0RR\n", "put text in quotes"),
        ('stage = "boxed"', "give --stage"),
    ],
    ids=range(22),
)
def test_a_mistake_is_named(text, message):
    with pytest.raises(InputError, match=message):
        parse_home(text)


async def test_a_home_file_chooses_devices_ids_and_drift():
    home = make_home(TEXT + '[parties]\nsupplier = "11 22 33 44 55 66 77 88"')
    await home.advance(80_000)
    assert await clock_error(home, "AABBCC0000000001") == 1
    exchange = await home.supplier.set_clock("esme", 30)
    assert exchange.response.target == "1122334455667788"
    assert list(await fact(home, "chf", "device_log")) == ["aabbcc0000000001"]
    with pytest.raises(ControlError, match="no device 00db1234567890a1"):
        await home.inspect("00db1234567890a1")

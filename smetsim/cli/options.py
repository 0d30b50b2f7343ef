"""Options that several commands take."""

from pathlib import Path
from typing import Annotated

from typer import Argument, BadParameter, Option

from smetsim_core.errors import InputError


def _seconds(text: str) -> float:
    from smetsim_core.durations import seconds_in

    try:
        return seconds_in(text)
    except InputError as error:
        raise BadParameter(str(error)) from None


State = Annotated[
    Path,
    Option(
        envvar="SMETSIM_STATE",
        metavar="DIR",
        help="The state folder, which holds the home's state and connection file.",
    ),
]
Home = Annotated[
    Path | None,
    Argument(
        envvar="SMETSIM_HOME",
        metavar="[HOME.toml]",
        help="A home file. The default is the default home.",
    ),
]
Clock = Annotated[
    str | None,
    Option(
        envvar="SMETSIM_CLOCK",
        metavar="real|manual",
        help="Follow the wall clock, as a new home does by default, or stand still until advanced.",
    ),
]
Speed = Annotated[
    float | None,
    Option(
        envvar="SMETSIM_SPEED",
        metavar="X",
        help="How many times as fast as the wall clock a real clock runs. The default is 1.",
    ),
]
Start = Annotated[
    str | None,
    Option(
        envvar="SMETSIM_START",
        metavar="TIME",
        help="A new home's time, in ISO 8601, from 2000 to 2129. It is UTC if it has no"
        " offset. The default is now.",
    ),
]
History = Annotated[
    str | None,
    Option(
        envvar="SMETSIM_HISTORY",
        metavar="DURATION",
        help="How long each home has already lived by its start, such as 400d.",
    ),
]
EveryWake = Annotated[
    bool,
    Option(
        "--every-wake",
        envvar="SMETSIM_EVERY_WAKE",
        help="Run even the wakes in which nothing happens. It is slower, with the same results.",
    ),
]
Stage = Annotated[
    str | None,
    Option(
        envvar="SMETSIM_STAGE",
        metavar="commissioned|installed|boxed",
        help="How far a new home's installation has got. The default is commissioned.",
    ),
]
Keys = Annotated[
    Path | None,
    Option(envvar="SMETSIM_KEYS", metavar="DIR", help="Certificates and private keys to import."),
]
Seed = Annotated[
    int | None,
    Option(
        envvar="SMETSIM_SEED",
        metavar="N",
        help="Decides the generated keys, consumption and faults. The default is 0.",
    ),
]
DuisPort = Annotated[
    int | None,
    Option(
        envvar="SMETSIM_DUIS_PORT",
        metavar="N",
        help="The port for DUIS over HTTP. The default is 8079, and 0 picks a free one.",
    ),
]
ConsolePort = Annotated[
    int | None,
    Option(
        envvar="SMETSIM_CONSOLE_PORT",
        metavar="N",
        help="The web console's port. The default is 8080, and 0 picks a free one.",
    ),
]
DuisSignatures = Annotated[
    str,
    Option(
        envvar="SMETSIM_DUIS_SIGNATURES",
        metavar="required|optional",
        help="Whether unsigned XML is let in over MQTT and from loopback.",
    ),
]
DuisSchema = Annotated[
    Path | None,
    Option(
        envvar="SMETSIM_DUIS_SCHEMA",
        metavar="DIR",
        help="Validate requests against the DUIS schemas in this folder.",
    ),
]
SmkiPort = Annotated[
    int | None,
    Option(
        envvar="SMETSIM_SMKI_PORT",
        metavar="N",
        help="The SMKI service's port. The default is 8083, and 0 picks a free one.",
    ),
]
PostDelay = Annotated[
    float | None,
    Option(
        envvar="SMETSIM_POST_DELAY",
        metavar="SECONDS",
        parser=_seconds,
        help="The least time from an HTTP reply to the posts that follow it. The default is 2.",
    ),
]
_TLS = "TLS for DUIS, control and the SMKI service"
TlsCert = Annotated[
    Path | None,
    Option(
        envvar="SMETSIM_TLS_CERT",
        metavar="FILE",
        help="Serve HTTPS with this PEM certificate, and any chain after it.",
        rich_help_panel=_TLS,
    ),
]
TlsKey = Annotated[
    Path | None,
    Option(
        envvar="SMETSIM_TLS_KEY",
        metavar="FILE",
        help="The certificate's private key, unless that is in the same file.",
        rich_help_panel=_TLS,
    ),
]
TlsClientCa = Annotated[
    Path | None,
    Option(
        envvar="SMETSIM_TLS_CLIENT_CA",
        metavar="FILE",
        help="Let in only clients with a certificate from one of these CAs.",
        rich_help_panel=_TLS,
    ),
]
HomeNumber = Annotated[
    int | None,
    Option(
        "--home",
        metavar="N",
        help="Which home of a fleet. The default is that of a device given by ID, or the first.",
    ),
]
_FLEET = "A fleet"
Homes = Annotated[
    int | None,
    Option(
        envvar="SMETSIM_HOMES",
        metavar="N",
        help="Run a fleet of this many homes.",
        rich_help_panel=_FLEET,
    ),
]
Workers = Annotated[
    int | None,
    Option(
        envvar="SMETSIM_WORKERS",
        metavar="W",
        help="How many processes run a fleet's homes on this machine. The default is 1.",
        rich_help_panel=_FLEET,
    ),
]
Shard = Annotated[
    str | None,
    Option(
        metavar="i/n",
        help="Run only share i of n of a fleet, counted from 0.",
        rich_help_panel=_FLEET,
    ),
]
ShardTimeout = Annotated[
    float | None,
    Option(
        metavar="SECONDS",
        parser=_seconds,
        help="How long a fleet-wide request waits for a silent shard. The default is 30.",
        rich_help_panel=_FLEET,
    ),
]
MetricsPort = Annotated[
    int | None,
    Option(metavar="N", help="Serve Prometheus metrics. 0 picks a port.", rich_help_panel=_FLEET),
]
BrokerCa = Annotated[
    Path | None,
    Option(metavar="FILE", help="Trust this CA for an mqtts:// broker."),
]
Device = Annotated[str, Argument(help="A name, such as esme, or an ID.")]

"""The use cases that set and read what a meter does at each event."""

from smetsim_core.firmware.behaviours import CONFIGURABLE
from smetsim_core.firmware.checks import Command
from smetsim_core.firmware.endpoint import Endpoint
from smetsim_core.gbcs.forms.form import Empty
from smetsim_core.gbcs.use_cases import behaviours as cases
from smetsim_core.gbcs.use_cases.behaviours import KINDS, OPERATORS, SUPPLIERS


def serve_behaviours(endpoint: Endpoint) -> None:
    behaviours = endpoint.behaviours

    def toggle(command: Command[cases.Toggles]) -> Empty:
        request = command.request
        for code in (*request.enable, *request.disable):
            behaviours.set(cases.SETS[command.case], code, on=code in request.enable)
        return Empty()

    def set_groups(command: Command[cases.EventGroups]) -> Empty:
        for group in command.request.groups:
            for code in (code for code in group.codes if code >= SUPPLIERS):
                for kind in KINDS:
                    behaviours.set(kind, code, on=getattr(group, kind))
        return Empty()

    def enabled(first: int) -> cases.Enabled:
        return cases.Enabled(*(behaviours.enabled(kind, first) for kind in KINDS))

    def group(code: int) -> cases.EventGroup:
        return cases.EventGroup((code,), *(behaviours.does(kind, code) for kind in KINDS))

    own = [code for code in CONFIGURABLE if code >= SUPPLIERS]
    for case in cases.SETS:
        endpoint.serve(case, toggle)
    endpoint.serve(cases.ECS25R1, lambda _: enabled(SUPPLIERS))
    endpoint.serve(cases.ECS25R2, lambda _: enabled(OPERATORS))
    endpoint.serve(cases.GCS20, set_groups)
    endpoint.serve(cases.GCS20R, lambda _: cases.EventGroups(tuple(map(group, own))))

"""The routes that every tab of the page uses."""

from smetsim.console.calls import Answer, Call


async def state(call: Call) -> Answer:
    fleet = call.fleet and call.fleet.describe(call.home)
    return await call.home.view.state() | {"fleet": fleet}


async def work(call: Call) -> Answer:
    """How far any long action has got. It asks nothing of the home, which may be busy."""
    return {"progress": call.home.desk.progress}


async def stop(call: Call) -> Answer:
    return {"stopping": call.home.desk.stop()}


async def events(call: Call) -> Answer:
    return call.home.view.events(call.query.get("seen"))


async def message(call: Call) -> Answer:
    return call.home.view.message(call.rest)

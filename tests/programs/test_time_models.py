"""Compares random programs with two plain models: discrete events, and rounds in lockstep."""

import json
import random

import pytest
from harness import without_runtime

FOLLOWS_ITS_INPUT = """
from qle import Message, Party
party = Party()
seen = []
for call, *arguments in party.input:
    if call == "exchange":
        incoming = party.exchange({port: Message(text) for port, text in arguments})
        seen.append([message.text for message in incoming.values()])
    elif call == "listen":
        message = party.receive(*arguments)
        seen.append([message and [message.port, message.text], party.now])
    elif call == "receive":
        seen.append(party.receive(*arguments).text)
    else:
        getattr(party, call)(*arguments)
party.done(output=seen)
"""


def random_network(rng):
    """Returns the links, and for each party the (neighbour, its port, milliseconds) of each port."""
    size = rng.randint(2, 4)
    pairs = {(rng.randrange(seat), seat) for seat in range(1, size)}
    pairs |= {tuple(sorted(rng.sample(range(size), 2))) for _ in range(2)}
    links, ports = [], [[] for _ in range(size)]
    for a, b in sorted(pairs):
        ms = rng.choice([0, 0, 1, 2, 3])
        links.append({"from": a, "to": b, "km": 200 * ms})
        ports[a].append((b, len(ports[b]) + 1, ms))
        ports[b].append((a, len(ports[a]), ms))
    return links, ports


def check(launch, folder, links, scripts, expected, ways):
    (folder / "net.yaml").write_text(json.dumps({"topology": links, "inputs": scripts}))
    runs = [launch(f"run net.yaml --seed 1 {how}", FOLLOWS_ITS_INPUT) for how in ways]
    for run in runs:
        assert run.returncode == 0, run.stdout + run.stderr
        assert [seat["output"] for seat in run.report["outputs"]] == expected
    assert without_runtime(runs[0].stdout) == without_runtime(runs[1].stdout)
    [share] = launch("verify net.yaml", FOLLOWS_ITS_INPUT).report["outputs"]
    assert share["outputs"] == expected


def discrete_events(ports, scripts):
    """One global clock. At each instant, whoever can act does, and then the listeners decide."""
    seats = range(len(ports))
    todo, seen, mail = (
        [list(script) for script in scripts],
        [[] for _ in seats],
        [[] for _ in seats],
    )
    asleep_until, listening, now, sent = [0] * len(ports), {}, 0, 0
    while any(todo) or listening:
        for seat in seats:
            while todo[seat] and seat not in listening and asleep_until[seat] <= now:
                call, *arguments = todo[seat].pop(0)
                if call == "send":
                    peer, port, ms = ports[seat][arguments[0] - 1]
                    sent += 1
                    mail[peer].append((now + ms, port, sent, arguments[1]))
                elif call == "wait":
                    asleep_until[seat] = now + arguments[0]
                else:
                    listening[seat] = (arguments[0], now + arguments[1])
        has_decided = False
        for seat, (port, deadline) in list(listening.items()):
            here = [item for item in mail[seat] if item[0] <= now and port in (None, item[1])]
            if here or deadline == now:
                first = min(here, default=None)
                mail[seat] = [item for item in mail[seat] if item != first]
                seen[seat].append([first and [first[1], first[3]], now])
                del listening[seat]
                has_decided = True
        now += not has_decided
    return seen


@pytest.mark.parametrize("seed", range(12))
def test_programs_with_timeouts_agree_with_a_discrete_event_simulation(launch, folder, seed):
    rng = random.Random(seed)
    links, ports = random_network(rng)

    def call(own, number):
        port, kind = rng.randint(1, len(own)), rng.random()
        if kind < 0.4:
            return ["send", port, f"m{number}"]
        if kind < 0.5:
            return ["wait", rng.randrange(4)]
        return ["listen", rng.choice([None, None, port]), rng.randrange(5)]

    scripts = [[call(own, number) for number in range(40)] for own in ports]
    check(launch, folder, links, scripts, discrete_events(ports, scripts), ["", "--in-process"])


def random_lockstep(rng, ports):
    """Plays 20 rounds in which every party takes part. Returns the calls, and what they return."""
    seats = range(len(ports))
    scripts, seen = [[] for _ in seats], [[] for _ in seats]
    unread, awaited = [[[] for _ in own] for own in ports], {}
    for number in range(20):
        arriving, exchanging = [[""] * len(own) for own in ports], []
        for seat in seats:
            full = lambda seat=seat: [index for index, texts in enumerate(unread[seat]) if texts]
            index = awaited.get(seat)
            while full() and (index in full() if seat in awaited else rng.random() < 0.9):
                index = awaited.pop(seat) if seat in awaited else rng.choice(full())
                scripts[seat].append(["receive", index + 1])
                seen[seat].append(unread[seat][index].pop(0))
            port, kind, outgoing = rng.randint(1, len(ports[seat])), rng.random(), []
            if seat in awaited:
                continue
            if kind < 0.15 and not unread[seat][port - 1]:
                awaited[seat] = port - 1
            elif kind < 0.6 and not full():
                own = range(1, len(ports[seat]) + 1)
                outgoing = [[port, f"x{number}"] for port in own if rng.random() < 0.6]
                scripts[seat].append(["exchange", *outgoing])
                exchanging.append(seat)
            else:
                outgoing = [[port, f"s{number}"]]
                scripts[seat].append(["send", *outgoing[0]])
            for port, text in outgoing:
                peer, far_port, _ = ports[seat][port - 1]
                arriving[peer][far_port - 1] = text
        for seat in seats:
            if seat in exchanging:
                seen[seat].append(arriving[seat])
            else:
                for texts, text in zip(unread[seat], arriving[seat], strict=True):
                    texts.extend([text] if text else [])
    return scripts, seen


@pytest.mark.parametrize("seed", range(8))
def test_a_mix_of_exchange_send_and_receive_gets_the_messages_of_lockstep(launch, folder, seed):
    rng = random.Random(seed)
    links, ports = random_network(rng)
    scripts, expected = random_lockstep(rng, ports)
    check(launch, folder, links, scripts, expected, ["", "--in-process", "--clock rounds"])

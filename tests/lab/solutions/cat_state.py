from qle import CNOT, H, Message, Party

party = Party()
qubit, is_new = None, party.input == 1
if is_new:
    qubit = party.qubit()
    party.apply(H, qubit)


def copy():
    new = party.qubit()
    party.apply(CNOT, qubit, new)
    return new


for _ in range(party.bound - 1):
    offers = party.exchange({port: Message("offer") for port in party.out_ports if is_new})
    offered = [port for port, message in offers.items() if message.text and qubit is None]
    answers = party.exchange({port: Message("accept") for port in offered[:1]})
    children = [port for port, message in answers.items() if message.text]
    received = party.exchange({port: Message(qubits=[copy()]) for port in children})
    is_new = bool(offered)
    if is_new:
        [qubit] = received[offered[0]].qubits
party.probe("cat", qubit)
party.done()

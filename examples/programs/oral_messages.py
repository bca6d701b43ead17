"""Byzantine agreement by oral messages, for one traitor (Lamport, Shostak and Pease, 1982).

    qle verify complete:4 --inputs 1,0,0,0 --program "python3 oral_messages.py" \\
        --traitor any="python3 liar.py" --check agree

The commander has the input 1 and seat 0, and so is behind port 1 of each lieutenant. It tosses a coin
for its order and outputs that, so `agree` also checks that a loyal commander is obeyed.
"""

from qle import Message, Party

party = Party()
if party.input == 1:
    order = party.coin()
    party.exchange({port: Message(str(order)) for port in party.out_ports})
    party.done(output=order)
else:
    # Anything but a 1 counts as a 0, and so does silence.
    order = int(party.exchange({})[1].text == "1")
    relayed = party.exchange({port: Message(str(order)) for port in party.out_ports[1:]})
    ones = order + sum(relayed[port].text == "1" for port in party.in_ports[1:])
    party.done(output=int(2 * ones > len(party.in_ports)))

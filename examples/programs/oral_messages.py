"""Byzantine agreement by oral messages, for one traitor (Lamport, Shostak and Pease, 1982).

    qle verify complete:4 --inputs "[0,3,2,1]" --program "python3 oral_messages.py" \\
        --traitor any="python3 liar.py" --check agree

A lieutenant's input is its port to the commander, whose own input is 0. The commander tosses a coin
for its order and outputs that, so `agree` also checks that a loyal commander is obeyed.
"""

from qle import Message, Party

party = Party()
if party.input == 0:
    order = party.coin()
    party.exchange({port: Message(str(order)) for port in party.out_ports})
    party.done(output=order)
else:
    others = [port for port in party.out_ports if port != party.input]
    # Anything but a 1 counts as a 0, and so does silence.
    order = int(party.exchange({})[party.input].text == "1")
    relayed = party.exchange({port: Message(str(order)) for port in others})
    ones = order + sum(relayed[port].text == "1" for port in others)
    party.done(output=int(2 * ones > 1 + len(others)))

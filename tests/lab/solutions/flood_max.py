from qle import Message, Party

party = Party()
largest, is_new = party.input, True
for _ in range(party.bound - 1):
    news = {port: Message(str(largest)) for port in party.out_ports if is_new}
    heard = [int(message.text) for message in party.exchange(news).values() if message.text]
    best = max([largest, *heard])
    largest, is_new = best, best != largest
party.done(output=largest)

"""The CHSH game. Run it on path:2 with --inputs 1,0.

Each player gets a random question and answers a bit, with no word from the other. They win if the
answers differ just when both questions are 1. Without entanglement, 3 games in 4 is the best.
"""

from math import pi

from qle import Message, Party, rotation

party = Party()

party.step("Share a Bell pair")
if party.input == 1:
    half = party.send_pair(1)
    angles = [0, pi / 4]
else:
    half = party.receive_pair(1)
    angles = [pi / 8, -pi / 8]

party.step("Answer a random question alone")
question = party.coin()
party.apply(rotation(-angles[question]), half)
[answer] = party.measure(half)

party.step("Compare notes")
their_question, their_answer = map(int, party.exchange({1: Message(f"{question}{answer}")})[1].text)
party.done(output="win" if answer ^ their_answer == question & their_question else "loss")

// What is happening, as one party would put it.

/** @type {Map<string | null, [string, string]>} */
const STEPS = new Map([
  ["subroutine-a", ["Do all bits agree?",
    "You pass entangled qubits to your neighbours, to find out whether all eligible parties’ bits agree."]],
  ["subroutine-a-erase", ["Tidying up",
    "You send the qubits back and erase them. Only the answer stays, and no one has looked at it yet."]],
  ["measure-s", ["Reading the answer",
    "You measure one qubit: 0 means that all bits agree, 1 that they differ."]],
  ["subroutine-b", ["Breaking the tie", "Each eligible party turns its qubit, so that ties can cancel out."]],
  ["measure-label", ["Drawing labels", "Each eligible party measures its qubits. The result is its label."]],
  ["subroutine-c", ["Who has the largest label?",
    "You pass on the largest label that you have heard of. Whoever holds a smaller one drops out."]],
  ["subroutine-q", ["Entangling the room",
    "You swap qubits with your neighbours once, and measure how your bits differ."]],
  ["subroutine-a-tilde", ["Do all bits agree?",
    "You tell your neighbours all that you have seen, to learn whether the eligible parties’ bits agree."]],
  ["subroutine-b-tilde", ["Breaking the tie",
    "The bits agree. The eligible parties turn their qubits, so that they cannot all read the same."]],
  ["subroutine-c-tilde", ["Who has the rarest label?",
    "You count the labels from what your neighbours tell you. Only the rarest stays eligible."]],
  ["parallel-guesses", ["Trying every size",
    "You do not know how many you are, so you try every guess at once."]],
  ["coin-toss", ["Tossing coins", "Each eligible party tosses ordinary coins. They may all fall alike."]],
  ["pass-numbers", ["Passing numbers", "You pass the drawn numbers around the ring, to find the largest."]],
  ["views", ["Comparing views",
    "You tell your neighbours all that you have seen. Those who see the same cannot be told apart."]],
  ["census-tree", ["Getting a name", "The leader grows a tree, which gives every party a name."]],
  ["census-map", ["Mapping the network", "You pass on who is whose neighbour, until the map is whole."]],
]);

/** @param {import("./phone-party.js").Party} party @returns {[string, string]} */
export function explain({ status, alarmed, algorithm, may_measure: asked, step, round }) {
  if (status === "leader") {
    return ["You claim the crown", "You never dropped out, so your party takes itself for the leader."];
  }
  if (status === "crashed") {
    return ["You have crashed", "Your party is gone. Its neighbours will miss its messages."];
  }
  if (status === "follower") {
    return ["Not this time", "Your party knows that it does not lead, but not who does. Look around!"];
  }
  if (status) return ["The run is over", `Your party ended as “${status}”. The projector says why.`];
  if (alarmed) {
    return ["Alarm", "A party has crashed. You pass the alarm on, and count down to a new election."];
  }
  if (step === "subroutine-c" && algorithm === "coin-flip") {
    return ["Who has the largest toss?",
      "You pass on the largest toss that you have heard of. A 0 loses to a 1."];
  }
  if (asked) return ["Your turn", "Press Measure to see what your party reads. You have a few seconds."];
  return STEPS.get(step) || (round
    ? [step || "Talking", "You exchange messages with your neighbours."]
    : ["Ready", "Everyone runs the same program, and no one has a name. All you have is your ports."]);
}

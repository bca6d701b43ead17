//! The functions of the variables that a stabilizer group is made of: parities, and its phase.

use fixedbitset::FixedBitSet;

/// The XOR of some variables and a constant.
#[derive(Clone, Default)]
pub(super) struct Parity {
    pub variables: FixedBitSet,
    pub constant: bool,
}

impl Parity {
    pub fn of(variables: impl IntoIterator<Item = usize>) -> Self {
        Self { variables: variables.into_iter().collect(), constant: false }
    }

    pub fn add(&mut self, other: &Self) {
        self.variables.symmetric_difference_with(&other.variables);
        self.constant ^= other.constant;
    }

    /// The parity's value when the variables in `ones` are 1.
    pub fn at(&self, ones: &FixedBitSet) -> bool {
        self.constant ^ (self.variables.intersection_count(ones) % 2 == 1)
    }
}

/// i^(Σ tⱼ xⱼ) · (−1)^(Σ xⱼ xₖ over some pairs), up to a global phase.
#[derive(Clone, Default)]
pub(super) struct Phase {
    /// Each tⱼ. Only its two lowest bits count.
    turns: Vec<u8>,
    /// For each variable, the variables that it is paired with. No variable is paired with itself.
    partners: Vec<FixedBitSet>,
}

impl Phase {
    /// How many variables the phase has room for.
    pub fn len(&self) -> usize {
        self.turns.len()
    }

    pub fn make_room(&mut self, variable: usize) {
        if variable >= self.len() {
            self.turns.resize(variable + 1, 0);
            self.partners.resize(variable + 1, FixedBitSet::new());
        }
    }

    pub fn turns(&self, variable: usize) -> u8 {
        self.turns[variable] % 4
    }

    pub fn partners(&self, variable: usize) -> &FixedBitSet {
        &self.partners[variable]
    }

    /// The power of i where the variables in `ones` are 1.
    pub fn at(&self, ones: &FixedBitSet) -> u8 {
        // Each pair is counted from both ends, and so counts as i².
        let share = |j: usize| self.turns[j] as usize + self.partners[j].intersection_count(ones);
        (ones.ones().map(share).sum::<usize>() % 4) as u8
    }

    /// Multiplies by i^`turns` where the parity is 1. Modulo 4, a parity is the square of its sum.
    pub fn turn(&mut self, parity: &Parity, turns: u8) {
        let turns = if parity.constant { turns.wrapping_neg() } else { turns };
        for j in parity.variables.ones() {
            self.turns[j] = self.turns[j].wrapping_add(turns);
            if turns % 2 == 1 {
                self.partners[j].symmetric_difference_with(&parity.variables);
                self.partners[j].toggle(j);
            }
        }
    }

    /// Multiplies by −1 where both parities are 1.
    pub fn negate(&mut self, a: &Parity, b: &Parity) {
        for (own, other) in [(a, b), (b, a)] {
            for j in own.variables.ones() {
                self.partners[j].symmetric_difference_with(&other.variables);
                self.turns[j] ^= 2 * u8::from(other.constant);
            }
        }
        // The square of a variable is the variable.
        for j in a.variables.intersection(&b.variables) {
            self.turns[j] ^= 2;
        }
    }

    /// Removes and returns all that depends on a variable: its turns, and the parity of its
    /// partners.
    pub fn take(&mut self, variable: usize) -> (u8, Parity) {
        let variables = std::mem::take(&mut self.partners[variable]);
        variables.ones().for_each(|partner| self.partners[partner].remove(variable));
        (std::mem::take(&mut self.turns[variable]) % 4, Parity { variables, constant: false })
    }

    /// Sets a variable's turns and partners. The caller must also add the variable to each
    /// partner's set.
    pub fn set(&mut self, variable: usize, turns: u8, partners: FixedBitSet) {
        (self.turns[variable], self.partners[variable]) = (turns, partners);
    }
}

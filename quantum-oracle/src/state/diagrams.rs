//! The store of binary decision diagrams that all symbolic groups of a state share.

use std::cell::{Cell, RefCell};
use std::collections::BTreeSet;
use std::hash::BuildHasherDefault;
use std::time::Duration;

use oxidd::bcdd::{BCDDFunction, BCDDManagerRef};
use oxidd::util::num::Natural;
use oxidd::util::{AllocResult, FxHasher, SatCountCache};
use oxidd::{BooleanFunction, Function, HasLevel, Manager, ManagerRef, Node};

use crate::limit::{self, Limit, MAX_NODES, MAX_VARIABLES};

/// A Boolean function of the variables.
pub(super) type Diagram = BCDDFunction;

/// A variable, as an even level of the diagrams. The next odd level holds a copy of the variable,
/// which is used to compare two terms.
pub(super) type Variable = u32;

/// The maximum number of levels. Operations recurse once per level, so this also bounds the stack.
const LEVELS: u32 = 2 * MAX_VARIABLES;

/// The size of a node, including its share of the lookup tables.
const BYTES_PER_NODE: usize = 48;

const LARGE_STORE: usize = 1 << 20;
const CACHED_RESULTS: usize = 1 << 18;

/// Garbage is collected when the store has doubled, and has grown by at least this many nodes.
const MIN_GROWTH_BEFORE_GC: usize = 1 << 16;

pub(super) struct Diagrams {
    manager: BCDDManagerRef,
    capacity: usize,
    free: RefCell<BTreeSet<Variable>>,
    /// The number of live nodes after the last garbage collection.
    live_nodes: Cell<usize>,
}

impl Diagrams {
    pub fn new(limit_bytes: usize) -> Result<Self, Limit> {
        let nodes = (limit_bytes / BYTES_PER_NODE).min(MAX_NODES);
        // The library panics if it cannot allocate its store, or the stack of its one worker.
        limit::ask_system(limit::worker_stack().saturating_add(nodes * BYTES_PER_NODE / 2))?;
        let manager = oxidd::bcdd::new_manager(nodes, nodes.clamp(1, CACHED_RESULTS), 1);
        Ok(Self { manager, capacity: nodes, free: RefCell::default(), live_nodes: Cell::new(0) })
    }

    pub fn bytes(&self) -> usize {
        self.live_nodes.get() * BYTES_PER_NODE
    }

    pub fn take_variable(&self) -> Result<Variable, Limit> {
        let fresh = || {
            self.manager.with_manager_exclusive(|manager| {
                (manager.num_levels() < LEVELS).then(|| manager.add_vars(2).start)
            })
        };
        self.free.borrow_mut().pop_first().or_else(fresh).ok_or(Limit::Variables)
    }

    pub fn return_variables(&self, variables: &[Variable]) {
        self.free.borrow_mut().extend(variables);
    }

    pub fn constant(&self, value: bool) -> Diagram {
        self.manager.with_manager_shared(if value { Diagram::t } else { Diagram::f })
    }

    pub fn literal(&self, level: u32) -> AllocResult<Diagram> {
        self.manager.with_manager_shared(|manager| Diagram::var(manager, level))
    }

    /// Runs `build`. If the store is full, collects the garbage and tries again.
    pub fn build<T>(&self, build: impl Fn() -> AllocResult<T>) -> Result<T, Limit> {
        let nodes = self.manager.with_manager_shared(|manager| manager.approx_num_inner_nodes());
        let live = self.live_nodes.get();
        if nodes > (2 * live + MIN_GROWTH_BEFORE_GC).min(live.midpoint(self.capacity)) {
            self.collect();
        }
        // A nearly full store also wakes the library's own collector. That thread returns the freed
        // nodes a moment after it has unlocked the store, so each retry pauses first.
        let again = |pause_ms| {
            self.collect();
            std::thread::sleep(Duration::from_millis(pause_ms));
            build().ok()
        };
        // A large store takes seconds to fill, so it gets only the try with the longest pause.
        let pauses: &[u64] = if self.capacity > LARGE_STORE { &[200] } else { &[0, 20, 200] };
        build().or_else(|_| pauses.iter().copied().find_map(again).ok_or(Limit::Diagrams))
    }

    fn collect(&self) {
        // Take the exclusive lock, to wait for any collection that the library has started itself.
        self.live_nodes.set(self.manager.with_manager_exclusive(|manager| {
            manager.gc();
            manager.num_inner_nodes()
        }));
    }
}

/// The level of the first variable that the function depends on.
pub(super) fn top_level(diagram: &Diagram) -> Option<u32> {
    diagram.with_manager_shared(|manager, edge| match manager.get_node(edge) {
        Node::Inner(node) => Some(node.level()),
        Node::Terminal(_) => None,
    })
}

/// The level of the variable, if the function is that variable or its negation.
pub(super) fn literal_level(diagram: &Diagram) -> Option<u32> {
    let (one, zero) = diagram.cofactors()?;
    top_level(diagram).filter(|_| top_level(&one).is_none() && top_level(&zero).is_none())
}

/// Returns an assignment of all levels that satisfies the function. A level has the value
/// `preferred` wherever possible.
pub(super) fn model(diagram: &Diagram, preferred: bool) -> Vec<bool> {
    let mut values = vec![preferred; LEVELS as usize];
    let mut rest = diagram.clone();
    while let Some((level, (one, zero))) = top_level(&rest).zip(rest.cofactors()) {
        let value = if preferred { one.satisfiable() } else { !zero.satisfiable() };
        values[level as usize] = value;
        rest = if value { one } else { zero };
    }
    values
}

/// The exact number of ways to satisfy a function, over all levels.
#[derive(PartialEq)]
pub(super) struct Models(Natural);

impl Models {
    pub fn of(diagram: &Diagram) -> Self {
        let mut cache = SatCountCache::<Natural, BuildHasherDefault<FxHasher>>::default();
        Self(diagram.sat_count(LEVELS, &mut cache))
    }

    /// The same count with `levels` more variables left free.
    pub fn freeing(self, levels: usize) -> Self {
        Self(self.0 << levels as u64)
    }

    pub fn bits(&self) -> i32 {
        self.0.bit_width() as i32
    }

    /// The count divided by 2^`bits`.
    pub fn scaled(&self, bits: i32) -> f64 {
        let digits = self.0.mantissa().iter().zip((self.0.exp() as i32..).step_by(64));
        digits.map(|(&digit, shift)| digit as f64 * 2_f64.powi((shift - bits).min(959))).sum()
    }

    /// The count over only this many variables, which must include all that the function depends
    /// on.
    pub fn among(&self, variables: usize) -> f64 {
        self.scaled(LEVELS as i32 - variables as i32)
    }
}

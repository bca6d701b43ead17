//! Every small network, up to isomorphism.

use qle_scenario::input::number;
use qle_scenario::{InputError, Topology};

/// Returns every connected graph, or strongly connected digraph, of 2 to `max` parties. Each graph
/// is written as a value for the key `topology`.
pub fn all_graphs(max: &str, directed: bool) -> Result<Vec<String>, InputError> {
    // The size is limited, because every set of links is tried under every numbering of the
    // parties.
    let max = number("the size for --all-graphs", max, 2..=if directed { 5 } else { 6 })?;
    Ok((2..=max).flat_map(|n| graphs_of(n, directed)).collect())
}

fn graphs_of(n: usize, directed: bool) -> Vec<String> {
    let pairs = (0..n).flat_map(|a| (0..n).map(move |b| (a, b)));
    let pairs: Vec<_> = pairs.filter(|(a, b)| if directed { a != b } else { a < b }).collect();
    let place =
        |a, b| pairs.iter().position(|&pair| pair == (a, b) || (!directed && pair == (b, a)));
    let renamed =
        |names: Vec<usize>| pairs.iter().filter_map(|&(a, b)| place(names[a], names[b])).collect();
    let renamings: Vec<Vec<usize>> = permutations(n).into_iter().map(renamed).collect();

    // A set of links is a bit mask with one bit for each pair. Of all masks that are renamings of
    // each other, only the smallest is kept.
    let members = |set: u32| (0..pairs.len()).filter(move |pair| set >> pair & 1 == 1);
    let is_least = |&set: &u32| {
        renamings.iter().all(|to| members(set).map(|pair| 1 << to[pair]).sum::<u32>() >= set)
    };
    let mut sets: Vec<u32> = (0..1 << pairs.len()).filter(is_least).collect();
    sets.sort_by_key(|set| set.count_ones());

    let written = |set: u32| {
        let links = || members(set).map(|pair| pairs[pair]);
        Topology::from_pairs(n, directed, links(), Vec::new()).require_connected().ok()?;
        Some(format!(
            "[{}]",
            links().map(|(a, b)| format!("[{a},{b}]")).collect::<Vec<_>>().join(",")
        ))
    };
    sets.into_iter().filter_map(written).collect()
}

fn permutations(n: usize) -> Vec<Vec<usize>> {
    (0..n).fold(vec![Vec::new()], |shorter, new| {
        let insert = |order: Vec<usize>| {
            (0..=new).map(move |at| [&order[..at], &[new], &order[at..]].concat())
        };
        shorter.into_iter().flat_map(insert).collect()
    })
}

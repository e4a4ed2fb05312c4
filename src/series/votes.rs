//! Counts the points of two frames that stand still, and those of the rest that share a shift.

use super::reel::Place;

#[cfg_attr(feature = "python", derive(pyo3::IntoPyObject))]
pub struct Votes {
    pub still: usize,
    /// The pairs of other points, how many of those agree best, and on which step.
    pub pairs: usize,
    pub moved: usize,
    pub shift: Place,
}

/// Places agree within a pixel. Of steps that are equally common, the least wins.
pub fn votes(first: &[Place], second: &[Place]) -> Votes {
    let agree = |a: &Place, b: &Place| (a[0] - b[0]).abs() <= 1 && (a[1] - b[1]).abs() <= 1;
    let lacking = |these: &[Place], those: &[Place]| {
        Vec::from_iter(these.iter().copied().filter(|a| !those.iter().any(|b| agree(a, b))))
    };
    let (from, to) = (lacking(first, second), lacking(second, first));
    let mut steps =
        Vec::from_iter(from.iter().flat_map(|a| to.iter().map(move |b| [b[0] - a[0], b[1] - a[1]])));
    steps.sort_unstable();
    let (mut moved, mut shift, mut start) = (0, [0, 0], 0);
    for step in &steps {
        start += steps[start..].iter().take_while(|other| other[0] < step[0] - 1).count();
        let voters = steps[start..]
            .iter()
            .take_while(|other| other[0] <= step[0] + 1)
            .filter(|other| agree(step, other));
        let (count, down, across) =
            voters.fold((0, 0, 0), |(count, down, across), [y, x]| (count + 1, down + y, across + x));
        if count > moved {
            (moved, shift) =
                (count, [down, across].map(|sum| (sum as f64 / count as f64).round_ties_even() as isize));
        }
    }
    Votes { still: first.len() - from.len(), pairs: steps.len(), moved, shift }
}

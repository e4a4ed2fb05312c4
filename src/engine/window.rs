//! The shape of a neighbourhood.

/// A rectangle with odd sides.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Window {
    /// Rows and columns on each side of the centre.
    pub reach: [usize; 2],
}

impl Window {
    pub fn new([rows, columns]: [usize; 2]) -> Self {
        Self { reach: [rows / 2, columns / 2] }
    }

    pub fn sides(self) -> [usize; 2] {
        self.reach.map(|reach| 2 * reach + 1)
    }

    pub fn count(self) -> usize {
        self.sides().iter().product()
    }

    /// A window of another radius. An axis of length 1 stays so, as a signal needs.
    pub fn with_radius(self, radius: usize) -> Self {
        Self { reach: self.reach.map(|reach| if reach > 0 { radius } else { 0 }) }
    }

    /// Each member's `[dy, dx]` in the order that settles ties: the centre, then the nearest,
    /// then right before left, then down before up.
    pub fn members(self) -> Vec<[isize; 2]> {
        let [ry, rx] = self.reach.map(|reach| reach as isize);
        let mut members = Vec::with_capacity(self.count());
        members.extend((-ry..=ry).flat_map(|dy| (-rx..=rx).map(move |dx| [dy, dx])));
        members.sort_unstable_by_key(|&[dy, dx]| (dy * dy + dx * dx, -dx, -dy));
        members
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn ties_go_to_the_centre_then_near_right_and_down() {
        let order = [[0, 0], [0, 1], [1, 0], [-1, 0], [0, -1], [1, 1], [-1, 1], [1, -1], [-1, -1]];
        assert_eq!(super::Window::new([3, 3]).members(), order);
    }
}

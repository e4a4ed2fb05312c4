//! The windows whose networks the build script writes out. It uses this file too.

#[derive(Clone, Copy, PartialEq)]
pub struct Shape {
    pub side: usize,
    /// ImageJ's, of radius `side / 2`.
    pub is_disk: bool,
}

const fn square(side: usize) -> Shape {
    Shape { side, is_disk: false }
}

const fn disk(side: usize) -> Shape {
    Shape { side, is_disk: true }
}

pub const SHAPES: [Shape; 13] = [
    square(3),
    square(5),
    square(7),
    square(9),
    square(11),
    square(13),
    square(15),
    disk(5),
    disk(7),
    disk(9),
    disk(11),
    disk(13),
    disk(15),
];

impl Shape {
    /// Row by row, from the centre.
    pub fn members(self) -> impl Iterator<Item = [isize; 2]> {
        let radius = self.side as isize / 2;
        let all = (-radius..=radius).flat_map(move |y| (-radius..=radius).map(move |x| [y, x]));
        all.filter(move |[y, x]| !self.is_disk || y * y + x * x <= radius * radius + 1)
    }
}

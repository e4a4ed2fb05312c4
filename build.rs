//! Writes the median networks of the commonest windows as straight-line code.

#[path = "src/filters/shared/median/network.rs"]
mod network;

#[path = "src/filters/shared/median/shape.rs"]
mod shape;

use network::{Network, Node};
use shape::{SHAPES, Shape};
use std::{env, fs, io, path::Path};

const ROWS: usize = 4;

/// A function from the samples of `ROWS` windows, numbered row by row, to their medians.
fn function(shape: Shape) -> String {
    let (side, name) = (shape.side as isize, if shape.is_disk { "disk" } else { "square" });
    let members: Vec<_> = shape.members().map(|[y, x]| [0, y + side / 2, x + side / 2]).collect();
    let network = Network::new(&members, ROWS);
    let line = |(wire, node): (usize, &Node)| match *node {
        Node::Sample([_, y, x]) => format!("_{wire}_ = place.load::<{}>();\n", y * side + x),
        Node::Lesser(a, b) => format!("_{wire}_ = _{a}_.lesser(_{b}_);\n"),
        Node::Greater(a, b) => format!("_{wire}_ = _{a}_.greater(_{b}_);\n"),
    };
    let body: String = network.nodes.iter().enumerate().map(line).collect();
    let medians: String = network.medians.iter().map(|wire| format!("_{wire}_, ")).collect();
    // One `let` for all. Each opens a scope, and thousands of those overflow rustc's stack if it writes debug info.
    let wires: String = (0..network.nodes.len()).map(|wire| format!("_{wire}_, ")).collect();
    let taps = shape.side * (shape.side + ROWS - 1);
    format!(
        "#[inline(always)]\n#[allow(clippy::just_underscores_and_digits)]\n\
         fn {name}_{side}<S: Simd, V: Lanes<S>>(taps: Taps<S, V>, at: usize) -> [V; ROWS] {{\n\
         let place = taps.at::<{taps}>(at);\nlet ({wires});\n\
         {body}[{medians}]\n}}\n"
    )
}

fn main() -> io::Result<()> {
    println!("cargo::rerun-if-changed=src/filters/shared/median/network.rs");
    println!("cargo::rerun-if-changed=src/filters/shared/median/shape.rs");
    let path = Path::new(&env::var_os("OUT_DIR").expect("cargo sets OUT_DIR")).join("medians.rs");
    fs::write(path, format!("const ROWS: usize = {ROWS};\n{}", SHAPES.map(function).concat()))
}

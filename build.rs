//! Writes the median networks of the commonest windows as straight-line code.

#[path = "src/filters/shared/median/network.rs"]
mod network;

use network::{Network, Node};
use std::{env, fs, io, path::Path};

const ROWS: usize = 4;

/// A function from the samples of `ROWS` windows, numbered row by row, to their medians.
fn function(side: isize) -> String {
    let members: Vec<_> = (0..side * side).map(|i| [0, i / side, i % side]).collect();
    let network = Network::new(&members, ROWS);
    let line = |(wire, node): (usize, &Node)| match *node {
        Node::Sample([_, y, x]) => format!("let _{wire}_ = taps.load({}, at);\n", y * side + x),
        Node::Lesser(a, b) => format!("let _{wire}_ = _{a}_.lesser(_{b}_);\n"),
        Node::Greater(a, b) => format!("let _{wire}_ = _{a}_.greater(_{b}_);\n"),
    };
    let body: String = network.nodes.iter().enumerate().map(line).collect();
    let medians: String = network.medians.iter().map(|wire| format!("_{wire}_, ")).collect();
    format!(
        "#[inline(always)]\n#[allow(clippy::just_underscores_and_digits)]\n\
         fn medians_{side}<S: Simd, V: Lanes<S>>(taps: Taps<S, V>, at: usize) -> [V; ROWS] {{\n\
         {body}[{medians}]\n}}\n"
    )
}

fn main() -> io::Result<()> {
    println!("cargo::rerun-if-changed=src/filters/shared/median/network.rs");
    let path = Path::new(&env::var_os("OUT_DIR").expect("cargo sets OUT_DIR")).join("medians.rs");
    fs::write(path, format!("const ROWS: usize = {ROWS};\n{}", [3, 5, 7].map(function).concat()))
}

//! Assembles a kernel's WGSL from its parts and from the constants that Rust owns.

use std::fmt::Write;

use super::{FREE, ONE, ZERO};

/// The passes of the loop that ends every kernel.
pub(crate) const PROBE_PASSES: u32 = 3;
/// Texels in a row of a table's texture: the most that every adapter allows.
pub(crate) const TABLE_WIDTH: u32 = 2048;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Shader {
    pub name: &'static str,
    pub body: &'static str,
    /// Whether a workgroup is an array of PEs, with their routines and routing.
    pub uses_pes: bool,
    /// Whether it reads its table as a texture, and not as a buffer.
    pub uses_texels: bool,
    /// Whether it clears its own workgroup memory. For a large array, Mesa's GL compiler takes
    /// minutes over the code that wgpu would add.
    pub clears_memory: bool,
    pub constants: Vec<(&'static str, u32)>,
}

impl Shader {
    pub fn source(&self, subgroups: bool) -> String {
        let factor = 3u32.pow(PROBE_PASSES);
        let shared = [
            ("PROBE_FACTOR", factor),
            ("PROBE_OFFSET", (factor - 1) / 2),
            ("TABLE_WIDTH", TABLE_WIDTH),
            ("ZERO", ZERO),
            ("ONE", ONE),
            ("FREE", FREE),
        ];
        let mut source = String::new();
        for (name, value) in shared.iter().chain(&self.constants) {
            writeln!(source, "const {name} = {value}u;").expect("a string takes any text");
        }
        source += include_str!("../../shaders/batch.wgsl");
        if self.uses_texels {
            source += include_str!("../../shaders/texels.wgsl");
        }
        if self.uses_pes {
            source += include_str!("../../shaders/pe.wgsl");
            source += if subgroups {
                include_str!("../../shaders/routing_subgroup.wgsl")
            } else {
                include_str!("../../shaders/routing_portable.wgsl")
            };
        }
        self.body.lines().for_each(|line| self.unroll(line, &mut source));
        source
    }

    /// A line that ends with `// $ < NAME` is written once for each `$` below that constant. An
    /// array stays in registers only if all its indices are constants.
    fn unroll(&self, line: &str, source: &mut String) {
        let (code, name) = line.split_once("// $ < ").unwrap_or((line, ""));
        let count = self.constants.iter().find(|constant| constant.0 == name);
        for index in 0..count.map_or(1, |constant| constant.1) {
            *source += &code.replace('$', &format!("{index}u"));
            source.push('\n');
        }
    }
}

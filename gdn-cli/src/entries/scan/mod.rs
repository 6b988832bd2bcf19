//! Finds the imports and URLs in one file, without resolving them.

mod nesting;
mod script;
mod stylesheet;
#[cfg(test)]
mod tests;

pub(super) use nesting::STACK_SIZE;
pub(super) use script::scan as scan_script;
pub(super) use stylesheet::scan as scan_stylesheet;

/// What a script or a stylesheet refers to, and what in it may not work in a browser. Lines count from 1.
#[derive(Debug, Default)]
pub(super) struct Scan {
    pub(super) references: Vec<Reference>,
    pub(super) dialect: Dialect,
    /// The first line that reads `process.env` without a guard such as `typeof process`, and whether it always runs on
    /// load.
    pub(super) process_env: Option<(usize, Runs)>,
    /// The lines with an `import()` or a `new URL(…, import.meta.url)` whose specifier is not a literal.
    pub(super) computed: Vec<usize>,
    /// The lines that start a worker.
    pub(super) workers: Vec<usize>,
}

/// The module system that a file is written for.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) enum Dialect {
    /// None, as in a stylesheet or a script that sets globals.
    #[default]
    Plain,
    Module,
    /// It tests for CommonJS or AMD, and works without them.
    Umd,
    /// It needs CommonJS at this line.
    CommonJs(usize),
}

/// Whether a piece of code runs whenever its file is loaded.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Runs {
    Always,
    /// It is in a function or a branch.
    Maybe,
}

/// One place where a file names another.
#[derive(Debug)]
pub(super) struct Reference {
    pub(super) specifier: String,
    pub(super) line: usize,
    pub(super) form: Form,
    /// Whether it has a `type` attribute, as in `with { type: "json" }`.
    pub(super) has_type: bool,
}

/// The syntax of a [`Reference`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Form {
    /// `import … from` or `export … from`.
    Static(Bindings),
    /// `import("…")`.
    Dynamic(Runs),
    /// `@import`.
    StyleImport,
    /// `new URL("…", import.meta.url)`, or a stylesheet's `url()`.
    Url,
}

/// What a static import takes from its module.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Bindings {
    Nothing,
    /// All its exports, with `*`.
    All,
    Default,
    /// At least one export other than the default.
    Named,
}

/// Why a file could not be scanned.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) enum Unreadable {
    Syntax { line: usize, message: String },
    TooDeep { line: usize },
}

/// Maps byte offsets in a text to line numbers.
struct Lines(Vec<usize>);

impl Lines {
    fn of(text: &str) -> Self {
        Self(memchr::memchr_iter(b'\n', text.as_bytes()).collect())
    }

    fn at(&self, offset: usize) -> usize {
        self.0.partition_point(|&end| end < offset) + 1
    }
}

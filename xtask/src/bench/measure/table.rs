//! Markdown tables whose last column says whether each row's target is met.

use std::fmt;

use super::figure;

/// A table. It shows as Markdown.
pub(crate) struct Table {
    columns: Vec<String>,
    rows: Vec<(Vec<String>, Option<Target>)>,
}

/// A claim about a row, and whether the figures bear it out.
pub(crate) struct Target {
    claim: String,
    is_met: bool,
}

impl Table {
    /// A table with these columns, then "Target" and "Result" if any row has a target.
    pub(crate) fn new(columns: &[&str]) -> Self {
        Self { columns: columns.iter().map(ToString::to_string).collect(), rows: Vec::new() }
    }

    /// Adds a row, with a [`Target`] or `None`. Cells that are left out at the end stay empty.
    pub(crate) fn row(
        &mut self,
        cells: impl IntoIterator<Item = impl ToString>,
        target: impl Into<Option<Target>>,
    ) {
        let mut cells: Vec<String> = cells.into_iter().map(|cell| cell.to_string()).collect();
        assert!(cells.len() <= self.columns.len(), "too many cells: {cells:?}");
        cells.resize(self.columns.len(), String::new());
        self.rows.push((cells, target.into()));
    }
}

impl Target {
    /// Any claim, such as "under 150 MB".
    pub(crate) fn new(claim: impl Into<String>, is_met: bool) -> Self {
        Self { claim: claim.into(), is_met }
    }

    /// That `ratio` reaches `least`. It reads "7.10× faster than bun (at least 5×)" for `what` "faster than bun".
    pub(crate) fn at_least(ratio: f64, least: f64, what: &str) -> Self {
        Self::new(format!("{}× {what} (at least {least}×)", figure(ratio)), ratio >= least)
    }

    /// That `ratio` stays within `most`. It reads "1.20× an empty crate (at most 2×)".
    pub(crate) fn at_most(ratio: f64, most: f64, what: &str) -> Self {
        Self::new(format!("{}× {what} (at most {most}×)", figure(ratio)), ratio <= most)
    }
}

impl fmt::Display for Table {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let is_judged = self.rows.iter().any(|(_, target)| target.is_some());
        let mut line = |cells: &[String], [claim, result]: [&str; 2]| {
            let verdict = if is_judged { format!(" {claim} | {result} |") } else { String::new() };
            writeln!(f, "| {} |{verdict}", cells.join(" | "))
        };
        line(&self.columns, ["Target", "Result"])?;
        line(&vec!["---".to_owned(); self.columns.len()], ["---"; 2])?;
        self.rows.iter().try_for_each(|(cells, target)| match target {
            Some(Target { claim, is_met }) => {
                line(cells, [claim, if *is_met { "met" } else { "**missed**" }])
            }
            None => line(cells, [""; 2]),
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_target_is_marked_met_or_missed() {
        let mut table = Table::new(&["Measure", "gdn"]);
        table.row(["a", "1 s"], Target::at_least(5.0, 5.0, "faster"));
        table.row(["b", "2 s"], Target::at_most(2.5, 2.0, "the peer"));
        table.row(["c"], None);
        let expected = "| Measure | gdn | Target | Result |\n| --- | --- | --- | --- |\n\
                        | a | 1 s | 5.00× faster (at least 5×) | met |\n\
                        | b | 2 s | 2.50× the peer (at most 2×) | **missed** |\n| c |  |  |  |\n";
        assert_eq!(table.to_string(), expected);
    }
}

//! Markdown tables, whose last column can compare a row's figures.

use std::fmt;

/// A table. It displays as Markdown.
pub(crate) struct Table {
    columns: Vec<String>,
    rows: Vec<(Vec<String>, Option<String>)>,
}

impl Table {
    /// Creates a table with these columns, followed by "Comparison" if any row has one.
    pub(crate) fn new(columns: &[&str]) -> Self {
        Self { columns: columns.iter().map(ToString::to_string).collect(), rows: Vec::new() }
    }

    /// Adds a row, with a comparison or `None`. Cells that are left out at the end stay empty.
    pub(crate) fn row(
        &mut self,
        cells: impl IntoIterator<Item = impl ToString>,
        comparison: impl Into<Option<String>>,
    ) {
        let mut cells: Vec<String> = cells.into_iter().map(|cell| cell.to_string()).collect();
        assert!(cells.len() <= self.columns.len(), "too many cells: {cells:?}");
        cells.resize(self.columns.len(), String::new());
        self.rows.push((cells, comparison.into()));
    }
}

impl fmt::Display for Table {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let has_comparisons = self.rows.iter().any(|(_, comparison)| comparison.is_some());
        let mut line = |cells: &[String], comparison: &str| {
            let last = if has_comparisons { format!(" {comparison} |") } else { String::new() };
            writeln!(f, "| {} |{last}", cells.join(" | "))
        };
        line(&self.columns, "Comparison")?;
        line(&vec!["---".to_owned(); self.columns.len()], "---")?;
        self.rows
            .iter()
            .try_for_each(|(cells, comparison)| line(cells, comparison.as_deref().unwrap_or_default()))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::bench::measure::ratio;

    #[test]
    fn the_last_column_is_there_only_if_a_row_has_a_comparison() {
        let mut table = Table::new(&["Measure", "gdn"]);
        table.row(["a"], None);
        assert_eq!(table.to_string(), "| Measure | gdn |\n| --- | --- |\n| a |  |\n");
        table.row(["b", "2 s"], ratio(2.5, "the peer"));
        let expected = "| Measure | gdn | Comparison |\n| --- | --- | --- |\n| a |  |  |\n| b | 2 s | 2.50× the peer |\n";
        assert_eq!(table.to_string(), expected);
    }
}

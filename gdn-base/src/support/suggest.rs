//! "Did you mean" for misspelt names.

/// Returns the candidate nearest to `word`, if one is near enough to be what was meant.
pub fn nearest<'a>(word: &str, candidates: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    nearest_among(word, &mut candidates.into_iter())
}

/// This is not generic, so that it is compiled only once.
fn nearest_among<'a>(word: &str, candidates: &mut dyn Iterator<Item = &'a str>) -> Option<&'a str> {
    /// The most cells of edit-distance tables that are computed for one hint.
    const MAX_CELLS: usize = 1 << 20;
    if word.len() > 256 {
        return None;
    }
    let word: Vec<char> = word.to_lowercase().chars().collect();
    let allowed = (word.len() / 3).clamp(1, 4);
    candidates
        .take(2000)
        .filter(|candidate| {
            candidate.len() <= 512 && candidate.chars().count().abs_diff(word.len()) <= allowed
        })
        .take(MAX_CELLS / (word.len() + 1).pow(2))
        .map(|candidate| (distance(&word, &candidate.to_lowercase().chars().collect::<Vec<_>>()), candidate))
        .filter(|&(distance, _)| distance <= allowed)
        .min()
        .map(|(_, candidate)| candidate)
}

/// Returns a hint that proposes the nearest candidate, or `otherwise` when none is near.
pub fn hint<'a>(word: &str, candidates: impl IntoIterator<Item = &'a str>, otherwise: &str) -> String {
    nearest(word, candidates).map_or_else(|| otherwise.to_owned(), |near| format!("did you mean `{near}`?"))
}

/// Returns the edit distance between two words, where swapping two neighbours is one edit.
fn distance(a: &[char], b: &[char]) -> usize {
    let mut two_rows_up = Vec::new();
    let mut previous_row: Vec<usize> = (0..=b.len()).collect();
    for i in 0..a.len() {
        let mut row = vec![i + 1];
        for j in 0..b.len() {
            let mut cost =
                (previous_row[j] + usize::from(a[i] != b[j])).min(previous_row[j + 1] + 1).min(row[j] + 1);
            if i > 0 && j > 0 && a[i] == b[j - 1] && a[i - 1] == b[j] {
                cost = cost.min(1 + two_rows_up.get(j - 1).copied().unwrap_or(cost));
            }
            row.push(cost);
        }
        two_rows_up = std::mem::replace(&mut previous_row, row);
    }
    previous_row[b.len()]
}

//! Finds the name that a misspelt word was meant to be.

/// The name that a slip of the hand could have turned into `word`.
pub(crate) fn closest<'n>(word: &str, names: impl IntoIterator<Item = &'n str>) -> Option<&'n str> {
    let word = word.to_lowercase();
    let slips = word.len().div_ceil(4).min(3);
    let alike = |name: &&str| name.len().abs_diff(word.len()) <= slips && name.len() < 100;
    let scored = |name: &'n str| (strsim::osa_distance(&word, &name.to_lowercase()), name);
    let (distance, name) = names.into_iter().filter(alike).map(scored).min()?;
    (distance <= slips && distance < word.len()).then_some(name)
}

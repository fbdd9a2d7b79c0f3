//! Matches names: in any case, and to what a misspelt word was meant to be.

/// The name that a slip of the hand could have turned into `word`.
pub(crate) fn closest<'n>(word: &str, names: impl IntoIterator<Item = &'n str>) -> Option<&'n str> {
    let word = word.to_lowercase();
    let slips = word.len().div_ceil(4).min(3);
    let alike = |name: &&str| name.len().abs_diff(word.len()) <= slips && name.len() < 100;
    let scored = |name: &'n str| (strsim::osa_distance(&word, &name.to_lowercase()), name);
    let (distance, name) = names.into_iter().filter(alike).map(scored).min()?;
    (distance <= slips && distance < word.len()).then_some(name)
}

/// Whether two names differ at most in case. The loader keeps a capital such as `İ`, whose small
/// form has another length, so lowering only what a user asks for would miss it.
pub(crate) fn same_name(a: &str, b: &str) -> bool {
    let small = |letter| if letter == 'ς' { 'σ' } else { letter };
    let [a_small, b_small] = [a, b].map(|it| it.chars().flat_map(char::to_lowercase).map(small));
    if a.is_ascii() && b.is_ascii() { a.eq_ignore_ascii_case(b) } else { a_small.eq(b_small) }
}

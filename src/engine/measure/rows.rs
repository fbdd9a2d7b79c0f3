//! Values that lie in several slices, as the rows of a patch do.

/// The doubles in the widest vector. Loops over so many lanes compile to vector instructions.
pub(super) const LANES: usize = 8;

/// Slices that can be gone through more than once.
pub(crate) trait Rows<'a, T: 'a>: Iterator<Item = &'a [T]> + Clone {}

impl<'a, T: 'a, I: Iterator<Item = &'a [T]> + Clone> Rows<'a, T> for I {}

/// The last vector of a row is filled up with `padding`.
#[inline(always)]
pub(super) fn for_each_vector<'a>(
    rows: impl Rows<'a, f64>,
    padding: f64,
    mut visit: impl FnMut(&[f64; LANES]),
) {
    for row in rows {
        let (vectors, rest) = row.as_chunks();
        for vector in vectors {
            visit(vector);
        }
        if !rest.is_empty() {
            visit(&std::array::from_fn(|lane| rest.get(lane).copied().unwrap_or(padding)));
        }
    }
}

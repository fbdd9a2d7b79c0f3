//! Counts for people to read.

/// Such as `1,234,567`.
pub fn with_commas(count: u64) -> String {
    match count / 1000 {
        0 => count.to_string(),
        thousands => format!("{},{:03}", with_commas(thousands), count % 1000),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn groups_keep_their_zeros() {
        assert_eq!(
            [0, 999, 1000, 12_005_060].map(with_commas),
            ["0", "999", "1,000", "12,005,060"]
        );
    }
}

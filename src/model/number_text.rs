//! Numbers as text, appended to a buffer without allocating.

/// Below this, a whole number is written without an exponent.
const PLAIN_WHOLE_LIMIT: f64 = 1e16;

/// Appends a whole number.
#[inline]
pub(crate) fn push_integer(text: &mut Vec<u8>, number: impl itoa::Integer) {
    text.extend_from_slice(itoa::Buffer::new().format(number).as_bytes());
}

/// The number as an integer, if it prints as one.
#[inline]
pub(crate) fn as_whole(number: f64) -> Option<i64> {
    let whole = number as i64;
    (whole as f64 == number && number.abs() < PLAIN_WHOLE_LIMIT).then_some(whole)
}

/// Appends the number as a [`Value`](super::Value) prints, in a fraction of the time.
#[inline]
pub(crate) fn push_number(text: &mut Vec<u8>, number: f64) {
    match as_whole(number) {
        Some(digit @ 0..=9) => text.push(b'0' + digit as u8),
        Some(whole) => push_integer(text, whole),
        None if number.is_nan() => text.push(b'?'),
        None => {
            let mut buffer = zmij::Buffer::new();
            let digits = buffer.format(number);
            if number.abs() < PLAIN_WHOLE_LIMIT {
                text.extend_from_slice(digits.as_bytes());
            } else {
                text.extend(digits.bytes().filter(|&byte| byte != b'+'));
            }
        }
    }
}

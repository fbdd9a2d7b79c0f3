//! PowerShell passes `-mfire.ma` as the two words `-mfire` and `.ma`.

use std::ffi::OsString;

use super::error::CommandError;

/// Adds a hint to the error of a line that looks as if it was split so.
pub fn add_hint(error: CommandError, arguments: &[OsString]) -> CommandError {
    let is_fault = !matches!(&error, CommandError::Arguments(error) if !error.use_stderr());
    let Some((flag, value)) = arguments.windows(2).find_map(rejoined).filter(|_| is_fault) else {
        return error;
    };
    let message = error.to_string();
    let first_line = message.trim_start_matches("error: ").lines().next().unwrap_or_default();
    CommandError::Usage(format!(
        "{first_line}\nPowerShell splits `{flag}{value}` at the dot. Put a space after each such \
         flag, as in `{flag} {value}`, or quote it: '{flag}{value}'."
    ))
}

/// The flag and the whole value, if the first word is a short flag with the start of a value, and
/// the second is an extension or a fraction.
fn rejoined(words: &[OsString]) -> Option<(&str, String)> {
    let ((flag, start), rest) = (words[0].to_str()?.split_at_checked(2)?, words[1].to_str()?);
    let is_short_flag = flag.strip_prefix('-')?.starts_with(|it: char| it.is_ascii_alphabetic());
    let is_rest = rest.strip_prefix('.')?.starts_with(char::is_alphanumeric);
    (is_short_flag && is_rest && !start.is_empty() && !start.contains('.'))
        .then(|| (flag, format!("{start}{rest}")))
}

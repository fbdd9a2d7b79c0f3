//! What a resumed run does with a file that lies where a trace is to go.
//!
//! It goes on with the file that its checkpoint refers to. Of any file it drops only what lies
//! after the checkpoint, which it can compute again.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Read};
use std::path::Path;

use super::{Kind, Request, Resumption};
use crate::output::{Found, OutputError, OutputFiles};
use crate::{Error, Time};

/// Enough of a record to hold its time.
const RECORD_START: u64 = 256;

/// The file that a trace is to go on with, if there is one.
pub(super) fn find(request: &mut Request, resumption: &Resumption) -> Result<Option<Found>, Error> {
    let (path, time) = (request.path, resumption.time);
    // Opening the output empties what a crash left under its temporary name.
    let mut partial = path.canonicalize().unwrap_or_else(|_| path.to_owned());
    partial.as_mut_os_string().push(".partial");
    let bookmark = resumption.bookmarks.iter().find(|it| it.kind == request.kind.name());
    if let Some(bookmark) = bookmark {
        let is_same_name = Path::new(&bookmark.name) == path;
        if let Some(found) = OutputFiles::find(path, bookmark)? {
            // A bookmark before the first record fits the trace of any run.
            if !is_same_name && bookmark.length <= request.header.len() as u64 {
                [path, &partial].iter().try_for_each(|it| refuse_to_replace(request, it, time))?;
            }
            if let Some(format) = &mut request.format {
                format.go_on(&bookmark.memo).map_err(|why| refusal(path, why))?;
            }
            return Ok(Some(found));
        } else if is_same_name {
            let why = "it is gone, or is not what the run had written by its checkpoint; \
                       give another name for a file that starts there";
            return Err(refusal(path, why));
        }
    }
    refuse_to_replace(request, &partial, time).map(|()| None)
}

/// Fails unless `file` is absent, or a trace of this kind with nothing up to `time`.
pub(super) fn refuse_to_replace(request: &Request, file: &Path, time: Time) -> Result<(), Error> {
    if !file.is_file() {
        return Ok(());
    }
    let unreadable = |error| OutputError::new(file, error);
    if starts_after(request, file, time).map_err(unreadable)? {
        return Ok(());
    }
    let why = format!(
        "it does not lead up to this checkpoint, at {time}, and a resumed run does not replace \
         it; give another name for a file that starts there, or remove it"
    );
    Err(refusal(file, &why))
}

fn starts_after(request: &Request, file: &Path, time: Time) -> io::Result<bool> {
    let (mut reader, header) = (BufReader::new(File::open(file)?), request.header.as_bytes());
    let (mut start, mut record) = (Vec::new(), Vec::new());
    reader.by_ref().take(header.len() as u64).read_to_end(&mut start)?;
    reader.take(RECORD_START).read_until(b'\n', &mut record)?;
    let first = time_of(request.kind, &String::from_utf8_lossy(&record));
    Ok(header.starts_with(&start) && (record.is_empty() || first.is_some_and(|it| it > time)))
}

/// The time of a trace's first record.
fn time_of(kind: Kind, record: &str) -> Option<Time> {
    let text = match kind {
        Kind::Csv | Kind::Measures => format!("{}ms", record.split_once(',')?.0),
        Kind::Vcd => format!("{}us", record.strip_prefix('#')?.trim_end()),
        Kind::Log => record.split(" / ").nth(3)?.to_owned(),
        Kind::Outputs | Kind::Rules => record.split_once(' ')?.0.to_owned(),
    };
    text.parse().ok()
}

pub(in crate::run) fn refusal(path: &Path, why: &str) -> Error {
    let cause = format!("cannot continue {}: {why}", path.display()).into();
    Error::Output { path: path.to_owned(), cause }
}

//! A scratch folder in which to run the command.

use std::fs;
use std::path::PathBuf;
use std::process::{Command, Output, Stdio};

use tempfile::TempDir;

pub struct Folder(TempDir);

impl Folder {
    pub fn empty() -> Folder {
        Folder(TempDir::new().unwrap())
    }

    /// A folder that holds the model as `m.ma`.
    pub fn with(model: &str) -> Folder {
        let folder = Folder::empty();
        folder.write("m.ma", model);
        folder
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        fs::write(self.path(name), content).unwrap();
    }

    pub fn bytes(&self, name: &str) -> Vec<u8> {
        fs::read(self.path(name)).unwrap_or_else(|_| panic!("no {name} in {:?}", self.names()))
    }

    pub fn text(&self, name: &str) -> String {
        String::from_utf8(self.bytes(name)).unwrap()
    }

    /// The names of its files, sorted.
    pub fn names(&self) -> Vec<String> {
        let entries = fs::read_dir(self.0.path()).unwrap();
        let mut names: Vec<_> =
            entries.map(|it| it.unwrap().file_name().into_string().unwrap()).collect();
        names.sort();
        names
    }

    /// The command with the words of `line`, and with pipes for what it prints.
    pub fn command(&self, line: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_mads"));
        command.args(line.split_whitespace()).current_dir(self.0.path());
        command.stdout(Stdio::piped()).stderr(Stdio::piped());
        command
    }

    pub fn run(&self, line: &str) -> Outcome {
        self.command(line).output().unwrap().into()
    }

    /// Runs a command under a limit, given as the arguments of `ulimit`.
    #[cfg(unix)]
    #[allow(dead_code, reason = "not every test crate that shares this file sets limits")]
    pub fn run_under(&self, limit: &str, line: &str) -> Outcome {
        let (mut shell, line) = (Command::new("sh"), format!("ulimit {limit}; exec \"$0\" {line}"));
        shell.args(["-c", &line, env!("CARGO_BIN_EXE_mads")]).current_dir(self.path(""));
        shell.output().unwrap().into()
    }

    /// Runs a command that must succeed.
    #[track_caller]
    pub fn ok(&self, line: &str) -> Outcome {
        let outcome = self.run(line);
        outcome.says(0, "");
        outcome
    }

    /// The shape in an `.npy` file's header, and its values.
    pub fn npy(&self, name: &str) -> (String, Vec<f64>) {
        let bytes = self.bytes(name);
        assert_eq!(&bytes[..8], b"\x93NUMPY\x01\x00");
        let (header, data) = bytes[10..].split_at(u16::from_le_bytes([bytes[8], bytes[9]]).into());
        assert_eq!(((header.len() + 10) % 64, header.last()), (0, Some(&b'\n')));
        let header = str::from_utf8(header).unwrap().trim_end();
        let shape =
            header.strip_prefix("{'descr': '<f8', 'fortran_order': False, 'shape': ").unwrap();
        let values = data.chunks(8).map(|it| f64::from_le_bytes(it.try_into().unwrap()));
        (shape.strip_suffix(", }").unwrap().to_owned(), values.collect())
    }

    pub fn json(&self, name: &str) -> serde_json::Value {
        serde_json::from_str(&self.text(name)).unwrap()
    }
}

pub struct Outcome {
    pub status: Option<i32>,
    pub out: String,
    pub err: String,
}

impl From<Output> for Outcome {
    fn from(output: Output) -> Outcome {
        let text = |bytes| String::from_utf8_lossy(bytes).into_owned();
        Outcome {
            status: output.status.code(),
            out: text(&output.stdout),
            err: text(&output.stderr),
        }
    }
}

impl Outcome {
    /// Asserts the exit status, and that standard error holds `words`.
    #[track_caller]
    pub fn says(&self, status: i32, words: &str) -> &Outcome {
        assert!(
            self.status == Some(status) && self.err.contains(words),
            "wanted exit {status} and {words:?}, got {:?} and:\n{}",
            self.status,
            self.err
        );
        self
    }
}

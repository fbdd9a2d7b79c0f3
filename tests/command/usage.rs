//! Wrong usage, help and completions.

use crate::models;
use crate::support::Folder;

#[test]
fn wrong_usage_exits_with_2_and_names_the_cause() {
    let folder = Folder::with(&models::wave());
    for (line, words) in [
        ("", "Usage"),
        ("m.ma", "mads run m.ma"),
        ("run", "<MODEL>"),
        ("run m.ma --untill 5s", "--until"),
        ("run m.ma --until 50", "with a unit"),
        ("run m.ma --until 999999999999d", "latest time"),
        ("run m.ma --threads 0", "from 1 up"),
        ("run m.ma --threads 99999", "too many"),
        ("run m.ma --simd neon", "portable"),
        ("run m.ma --local-store lots", "64KiB"),
        ("run m.ma --local-store 9GiB", "too large"),
        ("run m.ma --quantum -1", "above 0"),
        ("run m.ma --tolerance nan", "finite"),
        ("run m.ma --set wind", "NAME=VALUE"),
        ("run m.ma -w 12", "WIDTH-DECIMALS"),
        ("run m.ma --final f.jpg", ".npy"),
        ("run m.ma --animate a.mp4", ".gif"),
        ("run m.ma --snapshots s.npy", "--every"),
        ("run m.ma --snapshots s.npy --every 0", "longer than 0"),
        ("run m.ma --every 1s", "--snapshots"),
        ("run m.ma --frames 5", "--animate"),
        ("run m.ma --layer out --trace t.csv", "--final"),
        ("run m.ma --palette p.pal --final f.npy", "--animate"),
        ("run m.ma --runs 5", "--final"),
        ("run m.ma --runs 5 --final f.npy --trace t.csv", "cannot be used with"),
        ("run m.ma --runs 5 --final f.npy --report r.html", "cannot be used with"),
        ("-mm.ma -t", "a value is required"),
        ("-mm.ma -z", "unexpected argument"),
        ("-mm .ma -t00:00:01:000", "PowerShell splits `-mm.ma` at the dot"),
        ("run m.ma -q0 .5", "as in `-q 0.5`"),
    ] {
        folder.run(line).says(2, words);
    }
    assert_eq!(folder.names(), ["m.ma"]);
}

#[test]
fn help_and_version_go_to_standard_output() {
    let folder = Folder::empty();
    for line in ["-h", "--help", "run --help", "help draw"] {
        assert!(folder.ok(line).out.contains("Example"), "{line}");
    }
    assert_eq!(folder.ok("--version").out, format!("mads {}\n", env!("CARGO_PKG_VERSION")));
}

#[test]
fn completions_know_the_flags() {
    for shell in ["bash", "zsh", "fish"] {
        assert!(Folder::empty().ok(&format!("completions {shell}")).out.contains("local-store"));
    }
}

#[test]
fn the_manual_names_every_flag() {
    let manual = include_str!("../../docs/command.md");
    for command in ["run", "check", "draw"] {
        let help = Folder::empty().ok(&format!("{command} --help")).out;
        let words = help.split(|letter: char| !(letter.is_ascii_lowercase() || letter == '-'));
        for flag in words.filter(|word| word.starts_with("--")) {
            assert!(manual.contains(&format!("`{flag}")), "docs/command.md lacks {flag}");
        }
    }
}

//! Files as people save them give the clean file's model.

use mads::Model;
use mads::internal::lang::text::decode;

use crate::support::*;

fn utf16(text: &str, bytes: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(bytes).collect()
}

type Save = fn(&str) -> Vec<u8>;

const FORMS: [(&str, Save); 17] = [
    ("byte-order mark", |text| format!("\u{FEFF}{text}").into()),
    ("UTF-16 LE", |text| {
        utf16(&format!("\u{FEFF}{}", text.replace('\n', "\r\n")), u16::to_le_bytes)
    }),
    ("UTF-16 BE", |text| utf16(&format!("\u{FEFF}{text}"), u16::to_be_bytes)),
    ("unmarked UTF-16 LE", |text| utf16(text, u16::to_le_bytes)),
    ("unmarked UTF-16 BE", |text| utf16(text, u16::to_be_bytes)),
    ("Latin-1", |text| text.replace(' ', "\u{A0}").chars().map(|c| c as u8).collect()),
    ("CRLF", |text| text.replace('\n', "\r\n").into()),
    ("CR CR LF", |text| text.replace('\n', "\r\r\n").into()),
    ("CR", |text| text.replace('\n', "\r").into()),
    ("tabs", |text| text.replace(' ', "\t").replace('\n', " \t\n\t").into()),
    ("no-break spaces", |text| text.replace(' ', "\u{A0}\u{202F}").into()),
    ("Unicode minus", |text| text.replace('-', "−").into()),
    ("autocorrect", |text| text.replace('-', "–").replace("...", "…").into()),
    ("full-width signs", |text| {
        text.replace('(', "（").replace(':', "：").replace('1', "１").into()
    }),
    ("zero-width spaces", |text| text.replace('1', "1\u{200B}").into()),
    ("Ctrl-Z", |text| format!("{}\x1A", text.trim_end()).into()),
    ("no final line end", |text| text.trim_end().into()),
];

fn dump(model: &Model) -> String {
    format!("{:?} {:?}", model.network(), model.warnings())
}

#[test]
fn every_form_of_every_file_gives_the_same_model() {
    let clean = dump(&load(&SAMPLE).unwrap());
    for (form, save) in FORMS {
        let model = load(&SAMPLE.map(|(name, text)| (name, save(text))));
        assert_eq!(dump(&model.unwrap_or_else(|error| panic!("{form}: {error}"))), clean, "{form}");
    }
}

#[test]
fn letter_case_does_not_count_in_accented_names() {
    let model =
        Model::parse(&space_with("zone : RÍO { (0,0) }", "rule : 1 1 {t}\n[río]\nrule : 2 1 {t}"));
    assert_eq!(only_space(&model.unwrap()).rule_sets[1].name, "río");
}

#[test]
fn utf8_and_latin1_mix() {
    assert_eq!(decode(b"a\xF1o a\xC3\xB1o \x961").unwrap(), "año año -1");
}

#[test]
fn an_empty_data_file_gets_a_warning() {
    for empty in ["m.val", "m.var", "m.ev"] {
        let model = load(&SAMPLE.map(|(name, text)| (name, if name == empty { "" } else { text })));
        let model = model.unwrap();
        let [warning] = model.warnings() else { panic!("{:?}", model.warnings()) };
        assert!(warning.to_string().contains(empty), "{warning}");
    }
}

#[test]
fn binary_data_is_named_as_such() {
    assert_refused(load(&[("m.ma", b"\x1F\x8B\x08\0\0\0\0\x03\xED")]), &["is not text"]);
}

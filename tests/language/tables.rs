//! Tables with a header, in the forms in which people save them.

use mads::internal::lang::{Content, Table, TextFile, column_name};

/// The columns `wind` and `fuel` with their rows parted by `|`, then any warnings; or the error.
fn read(bytes: impl AsRef<[u8]>) -> Result<String, String> {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("t.csv");
    std::fs::write(&path, bytes).unwrap();
    let file = TextFile::read(&path).unwrap();
    let show = || {
        let table = Table::read(&file, |name| ["wind", "fuel"].contains(&name))?;
        let columns = [table.column("wind")?, table.column("fuel")?];
        let mut rows = Vec::new();
        for row in 0..table.row_count() {
            let fields = columns.iter().flatten().map(|&column| {
                table.content(row, column).map(|content| match content {
                    Content::Missing => "?".into(),
                    Content::Number(number) => number.to_string(),
                    Content::Text(text) => format!("<{text}>"),
                })
            });
            rows.push(fields.collect::<Result<Vec<_>, _>>()?.join(" "));
        }
        rows.extend(table.warnings().iter().map(|warning| warning.message().to_owned()));
        Ok(rows.join("|"))
    };
    show().map_err(|error: mads::LoadError| error.to_string())
}

#[test]
fn every_layout_gives_the_same_rows() {
    for text in [
        "wind,fuel\n1.5,2\n,1200",
        "fuel, wind\r\n2, 1.5\r\n1200, NA\r\n",
        "\u{FEFF}Wind (km/h);Fuel\n1,5;2\n;1200\n;\n;\n",
        "sep=;\nwind;fuel\n1.5;2\n?;1200",
        "wind\tfuel\n1,5\t2\n\t1200",
        "# wind fuel\n1.5e+00   2\n nan 1200",
        "wind (km/h)  fuel\n1.5 2\n? 1200",
        "wind|fuel\n1.5|2\n|1200",
        "\"wind\", \"fuel\"\n\"1,5\", \"2\"\n\"\", \"1 200\"",
        "Runs, with wind and fuel,\n\n# Exported: 2024\nlatitude,44.5\nwind,fuel\n1.5,2\n\n# 9,9\n#N/A,1200",
        "\"A title that never closes\nwind,fuel,\n1.5,2,\n,1200,",
        "Weather,,Ground\nwind,remarks,fuel\n1.5,\"dry, \"\"hot\"\"\nday\",2\n,wind,1200",
        ",wind,fuel\n0,1.5,2\n,wind,fuel\n1,,1200",
        "wind;fuel\n1,5;2,0\n-;1.200,0",
    ] {
        assert_eq!(read(text).as_deref(), Ok("1.5 2|? 1200"), "{text}");
    }
    let utf16 = "\u{FEFF}wind\tfuel\r\n1.5\t2".encode_utf16().flat_map(u16::to_le_bytes);
    assert_eq!(read(Vec::from_iter(utf16)).unwrap(), "1.5 2");
    assert_eq!(read(b"wind (\xB0);fuel\n1,5;2").unwrap(), "1.5 2");
}

#[test]
fn a_single_column_and_text_are_read_whole() {
    assert_eq!(read("wind\n1,5\n2,25").unwrap(), "1.5|2.25");
    assert_eq!(read("fuel\nold forest.tif\nb.tif").unwrap(), "<old forest.tif>|<b.tif>");
    assert_eq!(read("wind,fuel\n,(3,4)\n5,\"a \"\"b\"\"\"").unwrap(), "? <(3,4)>|5 <a \"b\">");
    assert_eq!(column_name(" Wind from (°) "), "wind_from");
}

#[test]
fn units_and_totals_are_passed_over_with_a_warning() {
    assert_eq!(
        read("run,wind\n,km/h\na,1\nb,2\nTotal,3").unwrap(),
        "1|2|this row is ignored: it is taken for units|this row is ignored: it is taken for totals"
    );
}

#[test]
fn a_mark_that_could_group_thousands_is_settled_by_its_column_or_refused() {
    assert_eq!(read("wind;fuel\n1,250;1").unwrap(), "1.25 1");
    assert_eq!(read("wind,fuel\n1.250,1").unwrap(), "1.25 1");
    assert_eq!(read("wind;fuel\n1.250;1\n1.250,5;1").unwrap(), "1250 1|1250.5 1");
    assert_eq!(read("wind,fuel\n\"1,250\",1\n\"1,250.5\",1").unwrap(), "1250 1|1250.5 1");
    assert_eq!(read("wind,fuel\n\"1,250\",0.5").unwrap(), "1250 0.5");
    for text in ["wind;fuel\n1.250;1", "wind,fuel\n\"1,250\",1", "wind\tfuel\n1.250\t0,5"] {
        assert!(read(text).unwrap_err().contains("could part decimals or thousands"), "{text}");
    }
}

#[test]
fn a_table_that_cannot_be_read_names_the_line_and_the_cause() {
    for (text, line, cause) in [
        ("\n", 1, "holds no data"),
        ("1,2\n3,4", 1, "has no header"),
        ("title\nwind,fuel\n", 2, "has no rows"),
        ("wind,fuel,\n1,2,\n1,5,2", 3, "this row has 3 fields, and the header has 2"),
        ("wind fuel\n1 2\n3", 3, "this row has 1 fields"),
        ("wind (km/h),wind (m/s)\n1,2", 1, "two columns have the name `wind`"),
    ] {
        let error = read(text).unwrap_err();
        assert!(error.contains(cause) && error.contains(&format!("t.csv:{line}:")), "{error}");
    }
}

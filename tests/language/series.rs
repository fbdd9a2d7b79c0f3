//! `series`, `tick` and `warn`: what the loader makes of them, and of tables over time.

use mads::internal::model::{Sample, Series};
use mads::{LoadError, LoadOptions, Model, Time, Value};

use crate::support::*;

const READS_RAIN: &str = "rule : { storm.rain } 1 { t }";

fn load_table(table: &str, start: Option<&str>) -> Result<Model, LoadError> {
    let model = space_with("series : storm storm.csv", READS_RAIN);
    let options = start.into_iter().fold(LoadOptions::new(), LoadOptions::start);
    load_with(&[("m.ma", &*model), ("storm.csv", table)], options)
}

/// Each row as `SECONDS=VALUE`. A raster gives its numbers over the 2 by 3 space.
fn rows(series: &Series) -> String {
    let row = |(time, sample): &(Time, Sample)| {
        let numbers = match sample {
            Sample::Number(number) => vec![*number],
            Sample::Raster(source) => {
                let frame = source.load().unwrap();
                (0..6).map(|cell| frame.at([cell / 3, cell % 3])).collect()
            }
        };
        let values = Vec::from_iter(numbers.into_iter().map(|it| Value::from(it).to_string()));
        format!("{}={}", time.as_secs_f64(), values.join(","))
    };
    Vec::from_iter(series.rows.iter().map(row)).join(" ")
}

#[track_caller]
fn read(table: &str, start: Option<&str>) -> String {
    let model = load_table(table, start).unwrap_or_else(|error| panic!("{table}\n{error}"));
    let warnings = messages(model.warnings());
    [vec![&*rows(&only_space(&model).series[0])], warnings].concat().join(" | ")
}

const HOURLY: &str = "0=1.5 3600=? 7200=3";

#[test]
fn times_and_dates_are_read_in_every_usual_form() {
    #[rustfmt::skip]
    let forms = [
        ("time", "0|1h|7200s"), ("time", "0 min|60 minutes|1h 60min"),
        ("time", "00:00:00:000|01:00:00:000|02:00:00:000"), ("time", "0:00|01:00:00|2:00:00.000"),
        ("time", "12:00 AM|1:00 am|2 AM"), ("time", "0 days 00:00:00|0 days 01:00:00|0 days, 2:00:00"),
        ("time (min)", "0|60|120"), ("time_ms", "0|3600000|7.2e6"), ("Hours", "0,0|1,0|2,0"),
        ("time", "2024-02-29 23:00|2024-03-01 00:00|2024-03-01 01:00"),
        ("time", "2024-02-29T23:00:00Z|2024-03-01T05:30:00+05:30|2024-02-29T20:00:00.000-0500"),
        ("time", "2024-11-03 01:00 EDT|2024-11-03 01:00 EST|2024-11-03 07:00 UTC"),
        ("time", "2024/1/31 23:00|2024/1/31 24:00|2024/2/1 1:00"),
        ("date", "31/01/2024 23:00|01/02/2024 00:00|01/02/2024 01:00"),
        ("date", "1/31/24 11:00:00 PM|2/1/24 12:00:00 AM|2/1/24 1:00:00 AM"),
        ("date (dd/mm/yyyy)", "01/02/2024 23:00|02/02/2024 00:00|02/02/2024 01:00"),
        ("date (mm/dd/yy)", "01/02/24 23:00|01/03/24 00:00|01/03/24 01:00"),
        ("date", "01/02/2024 10:00|01/02/2024 11:00|01/02/2024 12:00"),
        ("Zeit", "01.02.2024 23:00|02.02.2024 00:00|02.02.2024 01:00"),
        ("date", "31-Jan-24 23:00|Feb 1st, 2024 at 12:00 AM|Thu Feb  1 01:00:00 2024"),
        ("date", "Wed, 31 Jan 2024 23:00:00 GMT|20240201T000000Z|2024-02-01T01Z"),
        ("日時", "2024年1月31日 23:00|2024年2月1日 0:00|2024年2月1日 1:00"),
        ("MESS_DATUM", "2024013123|2024020100|2024020101"),
        ("timestamp", "1706742000|1706745600|1706749200"),
        ("time", "1706742000000|1706745600000|1706749200000"),
        ("date", "45322,9583333333|45323|45323,0416666667"),
        ("date;time", "2024-01-31;23:00|2024-02-01;00:00|2024-02-01;01:00"),
        ("time;date", "23:00;31.1.2024|0:00;1.2.2024|1:00;1.2.2024"),
        ("date;hour", "20240131;23|20240201;0|20240201;1"),
        ("YEAR;MO;DY;HR", "2024;1;31;23|2024;2;1;0|2024;2;1;1"),
        (";time", "0;0:00|1;1:00|2;2:00"), ("station;when", "a;0s|a;1h|a;2h"),
    ];
    for (heading, times) in forms {
        let lines = times.split('|').zip(["1,5", "", "3"]).map(|it| format!("{};{}\n", it.0, it.1));
        let table = format!("{heading};Rain (mm/h)\n{}", String::from_iter(lines));
        assert_eq!(read(&table, None), HOURLY, "{table}");
    }
    assert_eq!(read("time (s),rain\n0,1\n1500000000,2", None), "0=1 1500000000=2");
    assert_eq!(read("date,rain\n2024-02-28,1\n2024-03-01,2", None), "0=1 172800=2");
}

#[test]
fn the_files_of_loggers_and_services_are_read() {
    for table in [
        "\"TOA5\",\"hill\",\"CR1000\",\"77\",\"prog\"\n\"TIMESTAMP\",\"RECORD\",\"Rain\"\n\"TS\",\"RN\",\"mm\"\n\
         \"\",\"\",\"Tot\"\n\"2024-01-31 10:00:00\",0,1.5\n\"2024-01-31 11:00:00\",1,\"NAN\"\n\
         \"2024-01-31 12:00:00\",2,3",
        "\"Plot Title: hill\"\n\"#\",\"Date Time, GMT-05:00\",\"Rain, mm (LGR S/N: 7)\",\"Stopped\"\n\
         1,01/31/24 10:00:00 AM,1.5\n2,01/31/24 11:00:00 AM,\n3,01/31/24 12:00:00 PM,3,Logged",
        "latitude,longitude,elevation\n44.5,-72.5,210\n\ntime,rain (mm)\n2024-01-31T10:00,1.5\n\
         2024-01-31T11:00,NaN\n2024-01-31T12:00,3",
        "# rain in mm\n# time rain\n2024-01-31 10:00 1.5\n2024-01-31 11:00 nan\n2024-01-31 12:00 3",
        "rain,time\nmm,h\n1.5,0\n,1\n3,2",
    ] {
        assert_eq!(read(table, None), HOURLY, "{table}");
    }
    let noted = read("time,rain\n0,1.5\n1h,\n2h,3\nSource: gauge 7", None);
    assert!(noted.starts_with(&format!("{HOURLY} | this row is ignored")), "{noted}");
}

#[test]
fn only_changes_and_the_last_row_are_kept() {
    assert_eq!(read("time,rain\n1s,\n2s,5\n3s,5\n4s,0\n5s,0\n6s,0", None), "2=5 4=0 6=0");
    assert!(read("time,rain\n0,1\n1s,-9999", None).ends_with("-9999 is read as a number"));
}

#[test]
fn the_start_picks_time_zero() {
    let dated =
        "time,rain\n2024-01-31T10:00+01:00,1\n2024-01-31T11:00+01:00,2\n2024-01-31T12:00+01:00,3";
    assert_eq!(read(dated, Some("2024-01-31 11:30")), "0=2 1800=3");
    assert_eq!(read(dated, Some("2024-01-31T10:30Z")), "0=2 1800=3");
    assert!(
        read(dated, Some("2024-01-31"))
            .starts_with("36000=1 39600=2 43200=3 | `storm.csv` gives `?`")
    );
    assert!(read(dated, Some("2025-01-31")).starts_with("0=3 | `storm.csv` ends before"));
    let clocks = "time,rain\n14:00,1\n15:00,2";
    assert_eq!(read(clocks, Some("14:00")), "0=1 3600=2");
    assert!(read(clocks, None).starts_with("50400=1 54000=2 | `storm.csv` gives `?`"));
    assert_refused(load_table(dated, Some("11:30")), &["has dates, but the start has none"]);
    assert_refused(load_table(dated, Some("01/02/2024")), &["--start", "one meaning"]);
    let one_day = "time,rain\n01/02/2024 10:00,1\n01/02/2024 11:00,2";
    assert_refused(load_table(one_day, Some("2024-02-01 10:00")), &["day-first or month-first"]);
}

#[test]
fn dated_tables_share_the_earliest_first_row() {
    let model = space_with("series : a a.csv\n b b.csv", "rule : { a.x + b.x } 1 { t }");
    let (a, b) = ("date,x\n2024-01-02,1", "date,x\n2024-01-01,2");
    let model = load(&[("m.ma", &*model), ("a.csv", a), ("b.csv", b)]).unwrap();
    assert_eq!(Vec::from_iter(only_space(&model).series.iter().map(rows)), ["86400=1", "0=2"]);
}

#[test]
fn a_table_that_cannot_be_meant_names_the_line_and_the_cause() {
    for (rows, line, cause) in [
        ("1s,1\n3s,1\n2s,1", 4, "out of order: `2s` follows `3s`"),
        ("3s,1\n2s,1\n1s,1", 3, "from the latest time to the earliest"),
        ("23:00,1\n00:00,1", 3, "past midnight"),
        ("1min,1\n60s,2", 3, "repeats the time"),
        ("01/02/2024,1\n02/02/2024,1", 2, "could be day-first or month-first"),
        ("13/01/2024,1\n01/14/2024,1", 3, "in another order"),
        ("2023-02-29,1", 2, "not in the calendar"),
        ("2024-01-01,1\n5s,1", 3, "has a date"),
        ("2024-01-01 00:00Z,1\n2024-01-01 01:00,1", 3, "has a time zone"),
        ("0,1\n5,1", 3, "has no unit"),
        ("0,1\n,2\n1s,3", 3, "has no time"),
        ("0,1\nnoon,2\n1s,3", 3, "not a time or a date"),
        ("0,1\n00:30.5,2", 3, "not a time or a date"),
        ("0,1\n1s,5 mm", 3, "a unit can follow the heading"),
        ("0,1\n1s,#DIV/0!", 3, "spreadsheet's error"),
        ("0,1\n1s,gone.tif", 3, "cannot read `gone.tif`"),
    ] {
        let refused = load_table(&format!("time,rain\n{rows}"), None);
        assert_refused(refused, &[&format!("storm.csv:{line}:"), cause]);
    }
    assert_refused(load_table("time,rein\n0,1", None), &["m.ma:10", "did you mean `rein`"]);
    assert_refused(load(&[("m.ma", space_with("", READS_RAIN))]), &["there is no series `storm`"]);
}

fn load_rasters(keys: &str, files: &[(&str, &str)]) -> Result<Model, LoadError> {
    let model = space_with(&format!("series : storm radar/storm.csv\n{keys}"), READS_RAIN);
    load(&[&[("m.ma", &*model)], files].concat())
}

#[test]
fn a_raster_is_stretched_over_the_space_or_laid_where_it_lies() {
    let table = ("radar/storm.csv", "time,rain\n0,a.csv\n1s,a.csv\n2s,0\n3s,b.asc");
    let b = "ncols 2 nrows 2 xllcorner 110 yllcorner 190 cellsize 20\n1 2\n3 4";
    let files = [table, ("radar/a.csv", "7\n8"), ("radar/b.asc", b)];
    let model = load_rasters("", &files).unwrap();
    assert_eq!(rows(&only_space(&model).series[0]), "0=7,7,7,8,8,8 2=0 3=1,2,2,3,4,4");
    let ground = ("g.asc", "ncols 3 nrows 2 xllcorner 100 yllcorner 200 cellsize 10\n0 0 0\n0 0 0");
    let model = load_rasters("raster : g.asc", &[&files[..], &[ground]].concat()).unwrap();
    assert!(rows(&only_space(&model).series[0]).ends_with("3=?,1,1,?,3,3"));

    let far = ("radar/b.asc", "ncols 1 nrows 1 xllcorner 0 yllcorner 0 cellsize 20\n1");
    let refused =
        load_rasters("raster : g.asc", &[("radar/storm.csv", "time,rain\n0,b.asc"), far, ground]);
    assert_refused(refused, &["storm.csv:2", "wholly outside the space"]);
}

#[test]
fn entries_that_the_first_release_ignored_still_load() {
    for (keys, rules, warning) in [
        ("series : 5", KEEP, "lacks a name or a file"),
        ("series : old gone.csv", KEEP, "no rule reads it"),
        ("tick : 100", KEEP, "`tick` is ignored"),
        ("", "warn : careful\nrule : 0 1 {t}", "this `warn` is ignored: expected `{`"),
        ("", "warn : { random < 1 } \"x\"\nrule : 0 1 {t}", "draws or sends"),
    ] {
        let model = load(&[("m.ma", space_with(keys, rules))]).unwrap();
        let [message] = messages(model.warnings())[..] else { panic!("{:?}", model.warnings()) };
        assert!(message.contains(warning), "{message}");
    }
    let names = space_with("statevariables : series tick warn", "rule : e.5 { $tick = $warn }");
    assert_eq!(only_space(&load(&[("m.ma", names)]).unwrap()).rule_sets[0].rules.len(), 1);
}

#[test]
fn the_text_of_a_warn_may_hold_any_sign() {
    let text = "Step: over 50% of [Dx] {!} # 1";
    let rules = format!("warn : {{ (0,0) > 1 }} \"{text}\" % a \"remark\"\n{KEEP}");
    let model = load(&[(
        "m.ma",
        space_with("tick : 1.5s\nseries : w none", &format!("{rules} rule : 0 1 {{ w.x = 1 }}")),
    )])
    .unwrap();
    let space = only_space(&model);
    assert_eq!((&*space.warnings[0].text, space.tick), (text, Some(Time::from_millis(1500))));
    assert!(model.warnings().is_empty() && space.series[0].rows.is_empty());
}

/// A short, seeded stand-in for the fuzzer.
#[test]
fn no_mangled_table_panics() {
    let cases = std::env::var("MADS_MANGLED_CASES").map_or(1500, |count| count.parse().unwrap());
    let seeds = [
        "Title\n\ntime;rain (mm)\n;mm\n0:00;1,5\n1h 30min;\"1.200,5\"\nTotal;3",
        "date,time,rain\n31 Jan 2024,11:00 PM +01:00,1\n2/1/24,00:00:00.5Z,a.csv band 1\n",
        "# time rain\n20240131T2300 1e3\n2024年2月1日 0:00 nan\n",
        "sep=;\nyear;mo;dy;hr;rain\n2024;1;31;23;1\n2024;2;1;0;2",
        "epoch (s)\train\n1706742000\t1\n45323.5\t2",
    ];
    let signs = Vec::from_iter("0199 ,;\t\n\":./-+()[#tTzZehdµ年".chars());
    let mut random = fastrand::Rng::with_seed(15);
    let mut loaded = 0;
    for _ in 0..cases {
        let mut text = Vec::from_iter(seeds[random.usize(..seeds.len())].chars());
        for _ in 0..random.usize(1..4) {
            let (at, sign) = (random.usize(..text.len()), signs[random.usize(..signs.len())]);
            match random.u8(..4) {
                0 => text[at] = sign,
                1 => drop(text.remove(at)),
                2 => text.insert(at, sign),
                _ => drop(text.splice(at..at, vec![text[at]; random.usize(..20)])),
            }
        }
        match load_table(&String::from_iter(text), None) {
            Ok(model) => {
                assert!(only_space(&model).series[0].rows.is_sorted_by(|a, b| a.0 < b.0));
                loaded += 1;
            }
            Err(error) => assert!(error.to_string().contains("-->")),
        }
    }
    assert!(loaded > cases / 20, "only {loaded} loaded");
}

//! Times and values as text.

use mads::{Time, Value};

#[test]
fn times_parse_exactly() {
    for (text, micros) in [
        ("50h", 180_000_000_000),
        ("1.5min", 90_000_000),
        (" 90 S ", 90_000_000),
        ("1500ms", 1_500_000),
        (".0015ms", 2),
        ("7us", 7),
        ("2d", 172_800_000_000),
        ("0", 0),
        ("01:02:03:4", 3_723_004_000),
        ("0:0:90:1500", 91_500_000),
        ("00:00:00:100:0.25", 100_250),
        ("00:00:00:000:1e-03", 1),
        ("4611686018427387.904ms", 1 << 62),
    ] {
        assert_eq!(text.parse(), Ok(Time::from_micros(micros)), "{text}");
    }
}

#[test]
fn what_could_mean_two_times_is_none() {
    for text in ["", "100", "5m", "1,5s", "-1s", "h", "1h30min", "01:30", "00:01:30", "0:0:0:0:500"]
    {
        assert!(text.parse::<Time>().unwrap_err().to_string().contains("is not a time"), "{text}");
    }
    for text in ["4611686018427387905us", "99999999999999999999999999999999999999999d"] {
        assert!(
            text.parse::<Time>().unwrap_err().to_string().contains("past the latest"),
            "{text}"
        );
    }
}

#[test]
fn times_print_as_in_cdpp() {
    assert_eq!(Time::from_millis(3_723_004).to_string(), "01:02:03:004");
    assert_eq!(Time::from_secs(360_000).to_string(), "100:00:00:000");
    assert_eq!(Time::from_micros(1_050).to_string(), "00:00:00:001:0.05");
}

#[test]
fn values_print_as_the_shortest_text_that_reads_back() {
    for text in
        ["0", "-3", "2.1995576", "0.30000000000000004", "1e300", "5e-324", "?", "-inf", "[1,?]"]
    {
        assert_eq!(text.parse::<Value>().unwrap().to_string(), text);
    }
    assert_eq!(Value::Number(-0.0).to_string(), "0");
    assert!(["", "[]", "[1", "[[1]]", "1 2"].iter().all(|text| text.parse::<Value>().is_err()));
}

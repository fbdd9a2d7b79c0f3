//! Finds the EPSG code in the text of a `.prj` file.

use super::USER_DEFINED;

/// An EPSG code.
pub(super) enum Code {
    Geographic(u16),
    Projected(u16),
}

pub(super) fn is_wkt1(text: &str) -> bool {
    text.starts_with("PROJCS[") || text.starts_with("GEOGCS[")
}

pub(super) fn is_wkt2(text: &str) -> bool {
    text.split_once('[').is_some_and(|(keyword, _)| keyword.ends_with("CRS"))
}

pub(super) fn epsg_code(text: &str) -> Option<Code> {
    match text.split_once('[').map(|parts| parts.0) {
        Some("PROJCS") => outer_code(text, "AUTHORITY[").map(Code::Projected),
        Some("GEOGCS") => outer_code(text, "AUTHORITY[").map(Code::Geographic),
        Some("PROJCRS") => outer_code(text, "ID[").map(Code::Projected),
        Some("GEOGCRS") => outer_code(text, "ID[").map(Code::Geographic),
        _ => arc_info_code(text),
    }
}

/// The code in `…,AUTHORITY["EPSG","5070"]]`, which belongs to the outermost element.
fn outer_code(text: &str, keyword: &str) -> Option<u16> {
    let tail: String = text.rsplit_once(keyword)?.1.split_whitespace().collect();
    let code = tail.strip_prefix("\"EPSG\",")?.strip_suffix("]]")?.trim_matches('"');
    code.parse().ok().filter(|code| (1..USER_DEFINED).contains(code))
}

/// Arc/Info's lines of `key value`, for degrees or a UTM zone on one of the common datums.
fn arc_info_code(text: &str) -> Option<Code> {
    let text = text.to_ascii_uppercase();
    let value = |key: &str| {
        let mut lines = text.lines().map(str::split_whitespace);
        lines.find_map(|mut words| words.next().filter(|&word| word == key).and(words.next()))
    };
    let shift = |key| value(key).map_or(Some(0.0), |shift| shift.parse::<f64>().ok());
    let (datum, units) = (value("DATUM")?, value("UNITS"));
    if shift("XSHIFT")? != 0.0 {
        return None;
    }
    match (value("PROJECTION")?, units, shift("YSHIFT")?) {
        ("GEOGRAPHIC", None | Some("DD"), 0.0) => match datum {
            "WGS84" => Some(Code::Geographic(4326)),
            "NAD83" => Some(Code::Geographic(4269)),
            "NAD27" => Some(Code::Geographic(4267)),
            _ => None,
        },
        ("UTM", None | Some("METERS"), 0.0) => {
            // A zone south of the equator is negative.
            let zone: i16 = value("ZONE")?.parse().ok()?;
            let before_first = match (datum, zone) {
                ("WGS84", 1..=60) => 32600,
                ("WGS84", -60..=-1) => 32700,
                ("NAD83", 1..=23) => 26900,
                ("NAD27", 1..=22) => 26700,
                _ => return None,
            };
            Some(Code::Projected(before_first + zone.unsigned_abs()))
        }
        _ => None,
    }
}

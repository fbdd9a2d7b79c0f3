//! Drives the controls of a report in headless Chromium: `cargo test --test browser`.
#![cfg(unix)]

mod chromium;

use std::process::Command;
use std::thread::sleep;
use std::time::Duration;

use chromium::Page;
use serde_json::json;
use tempfile::TempDir;

const NAME: &str = "</script><img/src=x>";
const MIDDLE: (f64, f64) = (0.5, 0.5);
const LEFT_KEY: (&str, u8) = ("ArrowLeft", 37);
const DOWN_KEY: (&str, u8) = ("ArrowDown", 40);

/// In second s, cell (r,c,0) shows 100 s + r + c / 100. Plane 1 shows s, or `?` in second 9.
fn model() -> String {
    format!(
        "[top]\ncomponents : {NAME}\n[{NAME}]\ntype : cell\ndim : (21,21,2)\nneighbors : (0,0,0)\n\
         initialvalue : 0\nlocaltransition : rules\n[rules]\n\
         rule : {{ time / 10 + 100 + cellpos(0) + cellpos(1) / 100 }} 1000 {{ cellpos(2) = 0 }}\n\
         rule : {{ if(time = 8000, ?, time / 1000 + 1) }} 1000 {{ t }}\n"
    )
}

fn colour_in_the_middle(page: &mut Page) -> serde_json::Value {
    page.evaluate(
        "{ const map = document.getElementById('map');
           [...map.getContext('2d').getImageData(map.width / 2, map.height / 2, 1, 1).data].join() }",
    )
}

/// The column of the cell a little right of the middle of the map.
fn column_beside_the_middle(page: &mut Page) -> u32 {
    page.point("map", (0.8, 0.5));
    page.expect("pointer", "(10,");
    page.text("pointer").split(',').nth(1).unwrap().parse().unwrap()
}

#[test]
fn every_control_of_a_report_works() {
    let folder = TempDir::new().unwrap();
    std::fs::write(folder.path().join("m.ma"), model()).unwrap();
    let mut mads = Command::new(env!("CARGO_BIN_EXE_mads"));
    mads.args("run m.ma --until 10s --report r.html --quiet".split(' ')).current_dir(&folder);
    assert!(mads.status().unwrap().success());
    let page = &mut Page::open(&folder.path().join("r.html"));

    // It opens on the last frame, with names as text.
    page.expect("notes", "21 × 21 × 2 cells");
    page.expect("clock", "00:00:10");
    page.expect("statistics", "Transitions9,702");
    page.expect("track", NAME);
    assert_eq!(page.evaluate("document.images.length"), 0);
    page.point("map", MIDDLE);
    page.expect("pointer", "(10,10,0) = 1010.1");
    let last_colour = colour_in_the_middle(page);

    // The slider and the chart seek.
    page.click("time");
    page.expect("clock", "00:00:05");
    page.point("map", MIDDLE);
    page.expect("pointer", "(10,10,0) = 510.1");
    assert_ne!(colour_in_the_middle(page), last_colour);
    page.drag("chart", (0.14, 0.5), (0.14, 0.5));
    page.expect("position", "1 / 11");

    // It plays, pauses, and stops at the end.
    page.click("play");
    page.expect("position", "2 / 11");
    page.click("play");
    page.expect("play", "Play");
    let paused = page.text("position");
    sleep(Duration::from_secs(1));
    assert_eq!(page.text("position"), paused);
    page.click("play");
    page.expect("position", "11 / 11");
    page.expect("play", "Play");
    assert_eq!(colour_in_the_middle(page), last_colour);

    // Colours can be fitted to the frame, whose values lie between 1000 and 1021.
    page.click("stretch");
    page.expect("legend", "1015");
    assert_ne!(colour_in_the_middle(page), last_colour);
    page.click("stretch");
    page.expect("legend", "600");
    assert_eq!(colour_in_the_middle(page), last_colour);

    // It zooms, pans, and fits again.
    let whole = column_beside_the_middle(page);
    page.click("zoom-in");
    let zoomed = column_beside_the_middle(page);
    assert!(10 < zoomed && zoomed < whole, "{zoomed} and {whole}");
    page.drag("map", MIDDLE, (0.7, 0.5));
    assert!(column_beside_the_middle(page) < zoomed);
    page.click("zoom-fit");
    assert_eq!(column_beside_the_middle(page), whole);
    page.mouse("map", MIDDLE, json!({ "type": "mouseWheel", "deltaX": 0, "deltaY": -100 }));
    sleep(Duration::from_millis(500));
    assert!(column_beside_the_middle(page) < whole);

    // Another plane has its own values and legend.
    page.press("track", DOWN_KEY);
    page.expect("legend", "?");
    page.point("map", MIDDLE);
    page.expect("pointer", "(10,10,1) = 10");
    page.press("time", LEFT_KEY);
    page.expect("pointer", "(10,10,1) = ?");
}

#[test]
fn the_pointer_finds_hexagons() {
    let folder = TempDir::new().unwrap();
    let model = "[top] components : s [s] type : cell dim : (3,3) neighbors : hex localtransition : r\n\
                 [r] rule : { 10 * cellpos(0) + cellpos(1) } 1 { t }";
    std::fs::write(folder.path().join("m.ma"), model).unwrap();
    let mut mads = Command::new(env!("CARGO_BIN_EXE_mads"));
    mads.args("run m.ma --report r.html --quiet".split(' ')).current_dir(&folder);
    assert!(mads.status().unwrap().success());
    let page = &mut Page::open(&folder.path().join("r.html"));
    page.expect("notes", "3 × 3 cells");
    // The middle row lies to the right, so its second cell starts left of the middle of the map.
    for (height, cell) in [(0.5, "(1,1) = 11"), (0.27, "(0,1) = 1"), (0.73, "(2,1) = 21")] {
        page.point("map", (0.5, height));
        page.expect("pointer", cell);
    }
    page.point("map", (0.4, 0.5));
    page.expect("pointer", "(1,0) = 10");
}

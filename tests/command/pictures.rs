//! PNG, GIF and the report, read back. `tests/browser` drives the report's page.

use std::collections::HashSet;
use std::io::Cursor;

use crate::models;
use crate::support::Folder;

type Rgb = [u8; 3];

const RED: Rgb = [200, 0, 0];
const GREEN: Rgb = [0, 200, 0];
const BLUE: Rgb = [0, 0, 200];
const PALETTE: &str = "[0;1] 0 0 200\r\n[1;2] 200 0 0\r\n[2;9] 0 200 0\r\n";

#[derive(Clone, PartialEq)]
struct Image {
    width: usize,
    pixels: Vec<Rgb>,
}

impl Image {
    /// The colour in the middle of each cell of the wave, whose map has 213 pixels to a cell.
    fn wave(&self) -> [Rgb; 6] {
        std::array::from_fn(|cell| {
            self.pixels[(170 + cell / 3 * 213) * self.width + 130 + cell % 3 * 213]
        })
    }
}

fn png(folder: &Folder, name: &str) -> Image {
    let mut decoder = png::Decoder::new(Cursor::new(folder.bytes(name)));
    decoder.set_transformations(png::Transformations::EXPAND);
    let mut reader = decoder.read_info().unwrap();
    let mut bytes = vec![0; reader.output_buffer_size().unwrap()];
    let width = reader.next_frame(&mut bytes).unwrap().width as usize;
    Image { width, pixels: bytes.as_chunks().0.to_vec() }
}

/// What a viewer shows after each frame.
fn gif(folder: &Folder, name: &str) -> Vec<Image> {
    let mut decoder = gif::Decoder::new(Cursor::new(folder.bytes(name))).unwrap();
    let colours: Vec<Rgb> = decoder.global_palette().unwrap().as_chunks().0.to_vec();
    let width = usize::from(decoder.width());
    let mut screen =
        Image { width, pixels: vec![[1, 2, 3]; width * usize::from(decoder.height())] };
    let mut images = Vec::new();
    while let Some(frame) = decoder.read_next_frame().unwrap() {
        for (row, inks) in (usize::from(frame.top)..).zip(frame.buffer.chunks(frame.width.into())) {
            for (pixel, &ink) in
                screen.pixels[row * width + usize::from(frame.left)..].iter_mut().zip(inks)
            {
                if Some(ink) != frame.transparent {
                    *pixel = colours[usize::from(ink)];
                }
            }
        }
        images.push(screen.clone());
    }
    images
}

fn report(folder: &Folder, name: &str) -> serde_json::Value {
    let page = folder.text(name);
    let data = page.split_once(r#"type="application/json">"#).unwrap().1;
    serde_json::from_str(data.split_once("</script>").unwrap().0).unwrap()
}

#[test]
fn a_palette_colours_the_cells_of_each_frame() {
    let folder = Folder::with(&models::wave());
    folder.write("p.pal", PALETTE);
    folder.ok("run m.ma --final f.png --animate a.gif --palette p.pal");
    let frames = gif(&folder, "a.gif");
    let first_rows: Vec<_> = frames.iter().map(|frame| frame.wave()[..3].to_vec()).collect();
    assert_eq!(first_rows, [[RED, BLUE, BLUE], [RED, RED, BLUE], [RED, RED, GREEN]]);
    assert!(![RED, GREEN, BLUE].contains(&frames[0].wave()[5]), "`?` has a colour of its own");
    assert!(frames[2] == png(&folder, "f.png"), "the last frame is the still picture");
}

#[test]
fn without_a_palette_greater_values_are_lighter() {
    let folder = Folder::with(&models::wave());
    folder.ok("run m.ma --final f.png");
    let light = png(&folder, "f.png")
        .wave()
        .map(|[r, g, b]| 2 * u32::from(r) + 7 * u32::from(g) + u32::from(b));
    assert!(light[0] < light[1] && light[1] < light[2], "{light:?}");
    assert!(light[3] > light[2], "cells at 0 are the ground: {light:?}");
}

#[test]
fn each_frame_shows_its_time_even_where_no_cell_looks_different() {
    let folder = Folder::with(&models::counter(1, 40));
    folder.write("p.pal", "[0;99] 0 0 200");
    folder.ok("run m.ma --until 3s --frames 5 --animate a.gif --palette p.pal").says(0, "5 frames");
    let frames: HashSet<_> = gif(&folder, "a.gif").into_iter().map(|frame| frame.pixels).collect();
    assert_eq!(frames.len(), 5);
}

#[test]
fn a_fault_in_a_palette_names_its_line() {
    let folder = Folder::with(&models::wave());
    folder.write("p.pal", "[0;1] 0 0 200\n[1;2] 300 0 0\n");
    folder.run("run m.ma --final f.png --palette p.pal").says(1, "p.pal:2").says(1, "0 to 255");
    folder.run("run m.ma --final f.png --palette lost.pal").says(1, "lost.pal");
}

#[test]
fn pictures_are_the_same_on_any_number_of_threads() {
    let folder = Folder::with(&models::lottery());
    let pictures = |threads| {
        folder.ok(&format!(
            "run m.ma --final f.png --animate a.gif --report r.html --threads {threads}"
        ));
        ["f.png", "a.gif", "r.html"].map(|name| folder.bytes(name))
    };
    assert!(pictures(1) == pictures(3));
}

#[test]
fn a_report_offers_what_the_flags_leave_open() {
    let folder = Folder::with(&models::layers());
    let titles = |flags| {
        folder.ok(&format!("run m.ma --report r.html {flags}"));
        let tracks = report(&folder, "r.html")["tracks"].as_array().unwrap().clone();
        tracks.iter().map(|track| track["title"].as_str().unwrap().to_owned()).collect::<Vec<_>>()
    };
    assert_eq!((titles("").len(), titles("--plane 1").len()), (6, 3));
    assert_eq!(titles("--layer heat"), ["grid, port heat, plane 0", "grid, port heat, plane 1"]);
}

#[test]
fn a_report_says_how_it_was_sampled() {
    let folder = Folder::with(&models::counter(2, 1500));
    folder.ok("run m.ma --until 2s --frames 8 --report r.html");
    let data = report(&folder, "r.html");
    let times: Vec<_> =
        data["frames"].as_array().unwrap().iter().map(|it| it["ms"].as_f64().unwrap()).collect();
    assert_eq!(times, [0.0, 400.0, 800.0, 1200.0, 1600.0, 2000.0]);
    assert!(data["notes"][0].as_str().unwrap().starts_with("Sampled in time: 6 frames"));
    assert_eq!(data["tracks"][0]["note"], "2 × 1500 cells, sampled 1 in 3 each way");
}

#[test]
fn no_name_can_add_markup_to_a_report() {
    let folder = Folder::with(&models::wave().replace("grid", "</script><b>"));
    folder.ok("run m.ma --report r.html");
    assert_eq!(report(&folder, "r.html")["tracks"][0]["title"], "</script><b>, port out");
    assert!(!folder.text("r.html").contains("<b>"));
}

/// So little changes that the film follows changes, while snapshots read the cells.
#[test]
fn the_frames_of_a_sparse_run_are_its_snapshots() {
    let folder = Folder::with(&models::space(
        "dim : (40,50,2)\nneighbors : (0,0,0) (-1,-1,0)\ninitialvalue : 0\nneighborports : other",
        "rule : { ~out := cellpos(2) + 1; ~other := 5; } 100\n\
         { (0,0,0) = 0 and ((-1,-1,0) > 0 or cellpos(0) + cellpos(1) = cellpos(2)) }\n\
         rule : { (0,0,0) } 100 { t }",
    ));
    folder.write("p.pal", PALETTE);
    folder.ok("run m.ma --plane 1 --palette p.pal --every 300ms --frames 6 --animate a.gif --snapshots s.png -t 2400ms");
    let frames = gif(&folder, "a.gif");
    assert_eq!(frames.len(), 5);
    for (frame, number) in frames.iter().zip([0, 2, 4, 6, 8]).skip(1) {
        assert!(*frame == png(&folder, &format!("s-{number:04}.png")), "snapshot {number}");
    }
}

#[test]
fn hexagons_are_drawn_as_hexagons() {
    let keys = "dim : (4,4) neighbors : hex initialvalue : 0 initialrowvalue : 1 0100";
    let folder = Folder::with(&models::space(keys, "rule : cell 1 { t }"));
    folder.write("p.pal", PALETTE);
    folder.ok("run m.ma --palette p.pal --final f.png --report r.html");
    let image = png(&folder, "f.png");
    let map = image.pixels.chunks(image.width).map(|line| &line[..24 + 720]);
    let widths = map.map(|line| line.iter().filter(|&&it| it == RED).count());
    let widths = Vec::from_iter(widths.filter(|&width| width > 0));
    // A cell is 160 pixels wide, 2 / √3 times as high, and pointed at the top.
    assert_eq!((widths.iter().max(), widths.len()), (Some(&160), 184));
    assert!(widths[0] < 5 && widths[183] < 5);
    assert_eq!(report(&folder, "r.html")["tracks"][0]["hexagons"], true);
}

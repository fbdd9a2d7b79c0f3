//! An image of at most 256 colours, with boxes and text.

use noto_sans_mono_bitmap::{FontWeight, RasterHeight, get_raster, get_raster_width};

use super::palette::Rgb;

/// A place in a picture's table of colours.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Ink(pub u8);

impl Ink {
    /// The page. The shades of text follow it, up to the darkest.
    pub const PAPER: Ink = Ink(0);
    /// Frames and ticks.
    pub const LINE: Ink = Ink(6);
    const DARKEST: Ink = Ink(15);
    /// Cells that hold `?`.
    pub const UNDEFINED: Ink = Ink(16);
    /// Cells with nothing to show.
    pub const BLANK: Ink = Ink(17);
    /// In an animation, what the frame before showed.
    pub const UNCHANGED: Ink = Ink(18);
    /// How many inks come before those of a scale.
    pub const FIRST_OF_SCALE: usize = 19;

    /// One of a scale's own colours.
    pub fn of_scale(colour: usize) -> Ink {
        Ink((Ink::FIRST_OF_SCALE + colour) as u8)
    }

    /// The colour of each ink.
    pub fn table(of_scale: &[Rgb]) -> Vec<Rgb> {
        let shade = |level: u8| [15, 14, 13].map(|step| 255 - level * step);
        let fixed = [[168, 174, 183], [241, 242, 244], [255, 255, 255]];
        (0..=Ink::DARKEST.0).map(shade).chain(fixed).chain(of_scale.iter().copied()).collect()
    }
}

/// A style of text.
#[derive(Clone, Copy)]
pub struct Font {
    weight: FontWeight,
    height: RasterHeight,
    ink: Ink,
}

impl Font {
    /// For the title.
    pub const TITLE: Font = Font::new(FontWeight::Bold, RasterHeight::Size20, Ink::DARKEST);
    /// For the time.
    pub const LARGE: Font = Font::new(FontWeight::Regular, RasterHeight::Size20, Ink::DARKEST);
    /// For the legend.
    pub const PLAIN: Font = Font::new(FontWeight::Regular, RasterHeight::Size16, Ink::DARKEST);
    /// For captions.
    pub const FAINT: Font = Font::new(FontWeight::Regular, RasterHeight::Size16, Ink(12));

    const fn new(weight: FontWeight, height: RasterHeight, ink: Ink) -> Font {
        Font { weight, height, ink }
    }

    /// In pixels.
    pub fn width(self, text: &str) -> usize {
        text.chars().count() * get_raster_width(self.weight, self.height)
    }
}

/// A box of pixels.
#[derive(Clone, Copy, Debug)]
pub struct Area {
    /// Its first column.
    pub left: usize,
    /// Its first row.
    pub top: usize,
    /// How many columns it has.
    pub width: usize,
    /// How many rows it has.
    pub height: usize,
}

/// An image.
#[derive(Clone)]
pub struct Canvas {
    /// In pixels.
    pub width: usize,
    /// In pixels.
    pub height: usize,
    /// The ink of each pixel, row by row.
    pub pixels: Vec<u8>,
}

impl Canvas {
    /// An empty page.
    pub fn new(width: usize, height: usize) -> Canvas {
        Canvas { width, height, pixels: vec![Ink::PAPER.0; width * height] }
    }

    /// Paints a box.
    pub fn fill(&mut self, area: Area, ink: Ink) {
        for row in area.top..area.top + area.height {
            self.pixels[row * self.width + area.left..][..area.width].fill(ink.0);
        }
    }

    /// Paints a box, and a line around it.
    pub fn framed(&mut self, area: Area, ink: Ink) {
        let Area { left, top, width, height } = area;
        self.fill(
            Area { left: left - 1, top: top - 1, width: width + 2, height: height + 2 },
            Ink::LINE,
        );
        self.fill(area, ink);
    }

    /// Writes one line, on paper. Letters past the right edge are left out.
    pub fn text(&mut self, left: usize, top: usize, text: &str, font: Font) {
        let raster = |letter| get_raster(letter, font.weight, font.height);
        let glyphs = text.chars().filter_map(|letter| raster(letter).or_else(|| raster('?')));
        let advance = font.width(" ");
        for (glyph, left) in glyphs.zip((left..=self.width - advance).step_by(advance)) {
            for (row, coverages) in (top..).zip(glyph.rows()) {
                let pixels = &mut self.pixels[row * self.width + left..];
                for (pixel, &coverage) in pixels.iter_mut().zip(coverages) {
                    *pixel = ((u16::from(coverage) * u16::from(font.ink.0) + 127) / 255) as u8;
                }
            }
        }
    }
}

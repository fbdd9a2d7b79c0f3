//! What GDAL keeps about a raster as XML: in a GeoTIFF's tag, or in an `.aux.xml` beside any file.

use quick_xml::Reader;
use quick_xml::escape::unescape;
use quick_xml::events::{BytesStart, Event};

use super::no_data::parse_mark;
use super::{Doubt, Projection, Raster};

/// What concerns one band.
#[derive(Clone, Debug, Default)]
pub struct Metadata {
    pub(super) no_data: Option<f64>,
    scale: Option<f64>,
    offset: Option<f64>,
    /// As well-known text.
    projection: Option<String>,
    /// Whether it gives the grid's corner and cell size.
    pub has_transform: bool,
}

impl Metadata {
    /// Reads as far as the XML is sound. `band` counts from 1.
    pub fn parse(xml: &[u8], band: u64) -> Metadata {
        let xml = String::from_utf8_lossy(xml);
        let (mut reader, mut metadata) = (Reader::from_str(&xml), Metadata::default());
        let mut is_in_band = false;
        loop {
            let element = match reader.read_event() {
                Ok(Event::Start(element)) => element,
                Ok(Event::Eof) | Err(_) => return metadata,
                Ok(_) => continue,
            };
            let is_of = |key, number: u64| attribute(&element, key).parse() == Ok(number);
            let property = match element.name().0 {
                "PAMRasterBand" => {
                    is_in_band = is_of("band", band);
                    continue;
                }
                "Item" if is_of("sample", band.wrapping_sub(1)) => attribute(&element, "name"),
                "MDI" if is_in_band => attribute(&element, "key"),
                name @ ("NoDataValue" | "Scale" | "Offset") if is_in_band => name.to_owned(),
                "SRS" | "WKT" => {
                    let text = reader.read_text(element.name()).ok();
                    metadata.projection = text.and_then(|text| Some(unescape(&text).ok()?.into()));
                    continue;
                }
                name => {
                    metadata.has_transform |= name == "GeoTransform";
                    continue;
                }
            };
            // `scale_factor` and `add_offset` come along from netCDF and HDF files.
            let field = match property.to_ascii_lowercase().as_str() {
                "nodatavalue" => &mut metadata.no_data,
                "scale" | "scale_factor" => &mut metadata.scale,
                "offset" | "add_offset" => &mut metadata.offset,
                _ => continue,
            };
            let text = reader.read_text(element.name()).ok();
            *field = text.and_then(|text| parse_mark(&text)).or(*field);
        }
    }

    /// Takes from `other` the scale and the offset that it lacks.
    pub(super) fn or(&self, other: Metadata) -> Metadata {
        Metadata {
            scale: self.scale.or(other.scale),
            offset: self.offset.or(other.offset),
            ..self.clone()
        }
    }

    /// Gives its projection to a raster that has a place but names none.
    pub fn supply_projection(&self, raster: &mut Raster) {
        if let (Some(text), Some(georeference)) = (&self.projection, &mut raster.georeference)
            && georeference.projection.is_unknown()
        {
            georeference.projection = Projection::from_text(text);
            raster.is_projection_inferred = true;
        }
    }

    /// Values stay as they are stored, since a model may apply the scale itself.
    pub(super) fn scale_doubt(&self) -> Option<Doubt> {
        let (scale, offset) = (self.scale.unwrap_or(1.0), self.offset.unwrap_or(0.0));
        ((scale, offset) != (1.0, 0.0)).then(|| Doubt {
            message: format!(
                "has a scale of {scale} and an offset of {offset}, but its values are read as stored"
            ),
            help: format!(
                "`gdal_translate -unscale -ot Float64` applies them; in a rule, write \
                 `VALUE * {scale} + {offset}`"
            ),
        })
    }
}

/// Empty if the element lacks it.
fn attribute(element: &BytesStart<'_>, key: &str) -> String {
    let found = element.try_get_attribute(key).ok().flatten();
    found.map(|attribute| attribute.value.into_owned()).unwrap_or_default()
}

//! Converts between a map's coordinates and longitude and latitude.

use proj4rs::Proj;
use proj4rs::adaptors::transform_vertex_2d;

use super::proj_string;
use crate::model::Projection;

/// In degrees: about 10 m, over which a map is as good as flat.
const STEP: f64 = 1e-4;

/// A coordinate system. Points are east and then north, and angles are in degrees.
pub(crate) struct Crs {
    own: Proj,
    wgs84: Proj,
}

impl Crs {
    /// Fails with a clause that says why.
    pub fn new(projection: &Projection) -> Result<Crs, String> {
        if projection.is_unknown() {
            return Err("they name none".into());
        }
        let crs = proj_string::of(projection).and_then(|text| Crs::parse(&text));
        crs.ok_or_else(|| format!("mads cannot compute {projection}"))
    }

    /// By a name such as `EPSG:5070` or `urn:ogc:def:crs:OGC:1.3:CRS84`.
    pub fn named(name: &str) -> Result<Crs, String> {
        let code = match name.rsplit([':', '/']).next() {
            Some("CRS84") => Some(4326),
            Some("CRS83") => Some(4269),
            last => {
                last.filter(|_| name.to_uppercase().contains("EPSG")).and_then(|it| it.parse().ok())
            }
        };
        let crs = code.and_then(proj_string::listed).and_then(Crs::parse);
        crs.ok_or_else(|| format!("mads cannot compute the coordinate system `{name}`"))
    }

    fn parse(text: &str) -> Option<Crs> {
        // NAD27's own shift needs grid files. This is its mean over the contiguous United States.
        let text = text.replace("+datum=NAD27", "+ellps=clrk66 +towgs84=-8,160,176");
        let own = Proj::from_proj_string(&text).ok().filter(|it| !it.is_geocent())?;
        Some(Crs { own, wgs84: Proj::from_proj_string("+proj=longlat +datum=WGS84").ok()? })
    }

    /// How many metres its unit has; `None` for degrees.
    pub fn metres(&self) -> Option<f64> {
        (!self.own.is_latlong()).then(|| self.own.to_meter())
    }

    /// The point at a longitude and a latitude on WGS 84.
    pub fn project(&self, point: [f64; 2]) -> Option<[f64; 2]> {
        convert(point, &self.wgs84, &self.own)
    }

    /// The reverse.
    pub fn unproject(&self, point: [f64; 2]) -> Option<[f64; 2]> {
        convert(point, &self.own, &self.wgs84)
    }

    /// One of its points, in another system.
    pub fn convert(&self, point: [f64; 2], to: &Crs) -> Option<[f64; 2]> {
        convert(point, &self.own, &to.own)
    }

    /// The direction of the north pole at a point, clockwise from that in which y grows.
    pub fn north_at(&self, point: [f64; 2]) -> Option<f64> {
        let ([x, y], _) = self.northward(point)?;
        Some(x.atan2(y).to_degrees())
    }

    /// How many metres on the map stand for one on the ground at a point, along its meridian.
    pub fn scale_at(&self, point: [f64; 2]) -> Option<f64> {
        const EQUATOR: f64 = 6_378_137.0;
        const ECCENTRICITY_SQUARED: f64 = 0.006_694_38;
        let ([x, y], latitude) = self.northward(point)?;
        let flattened = 1.0 - ECCENTRICITY_SQUARED * latitude.to_radians().sin().powi(2);
        let radius = EQUATOR * (1.0 - ECCENTRICITY_SQUARED) / flattened.powf(1.5);
        Some(x.hypot(y) * self.metres()? / (radius * (2.0 * STEP).to_radians()))
    }

    /// The way on the map from a step south of a point to a step north of it, and its latitude.
    fn northward(&self, point: [f64; 2]) -> Option<([f64; 2], f64)> {
        let [longitude, latitude] = self.unproject(point)?;
        let south = self.project([longitude, latitude - STEP])?;
        let north = self.project([longitude, latitude + STEP])?;
        Some(([north[0] - south[0], north[1] - south[1]], latitude))
    }
}

fn convert(mut point: [f64; 2], from: &Proj, to: &Proj) -> Option<[f64; 2]> {
    if from.is_latlong() {
        let is_on_globe = point[0].abs() <= 360.0 && point[1].abs() <= 90.0;
        point = is_on_globe.then_some(point)?.map(f64::to_radians);
    }
    let point: [f64; 2] = transform_vertex_2d(from, to, point.into()).ok()?.into();
    let point = if to.is_latlong() { point.map(f64::to_degrees) } else { point };
    point.iter().all(|it| it.is_finite()).then_some(point)
}

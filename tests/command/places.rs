//! Cells named by their place on the map, and zones from GeoJSON.

use crate::models::space;
use crate::support::Folder;

/// Cells count the seconds, except on a line down the third column.
fn mapped() -> Folder {
    let keys = "neighbors : (0,0) raster : m.asc\nzone : wall { wall.geojson }";
    let folder =
        Folder::with(&space(keys, "rule : { cell + 1 } 1s { t }\n[wall] rule : 0 1s { t }"));
    folder.write(
        "m.asc",
        "ncols 3 nrows 2 xllcorner 1842280 yllcorner 2608250 cellsize 30 0 0 0 0 0 0",
    );
    folder.write("m.prj", r#"PROJCS["Conus Albers",AUTHORITY["EPSG","5070"]]"#);
    folder.write(
        "wall.geojson",
        r#"{"type":"LineString","coordinates":[[-72.57,44.41],[-72.5701,44.4097]]}"#,
    );
    folder
}

#[test]
fn a_checkpoint_holds_the_geojson_file() {
    let folder = mapped();
    folder.ok("run m.ma --until 1s --checkpoint c");
    std::fs::remove_file(folder.path("wall.geojson")).unwrap();
    folder.ok("resume c --until 3s --final f.csv");
    assert_eq!(folder.text("f.csv"), "3,3,0\n3,3,0\n");
}

#[test]
fn flags_and_partition_files_take_places() {
    let folder = mapped();
    folder.write(
        "p.par",
        "0 : grid xy(1842281,2608309)..(1,1)\n1 : grid(1,2) LonLat(-72.57, 44.41)\n",
    );
    let place = "xy(1842320,2608260)";
    folder.ok(&format!("run m.ma -P p.par --watch {place} --stop-when {place}=2 --trace t.csv"));
    let rows = Vec::from_iter(folder.text("t.csv").lines().skip(1).map(str::to_owned));
    assert_eq!(rows, [0, 1, 2].map(|it| format!("{},grid,\"(1,1)\",out,{it}", it * 1000)));
}

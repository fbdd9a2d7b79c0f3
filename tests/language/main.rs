//! The loader: CD++ text in, a model or a clear error out.

mod couplings;
mod definitions;
mod encodings;
mod errors;
mod files;
mod first_values;
mod limits;
mod macros;
mod mangled;
mod manual;
mod neighborhoods;
mod new_words;
mod places;
mod raster_files;
mod raster_tiffs;
mod rasters;
mod reductions;
mod rules;
mod series;
mod slips;
mod spaces;
mod support;
mod tables;
mod text_forms;
mod zone_files;

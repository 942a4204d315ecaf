//! Entry points for the fuzz targets and benchmarks. Not part of the stable API.

pub mod accuracy;
pub mod diagnosis;
pub mod fuzz;
pub mod listening;
pub mod screen;

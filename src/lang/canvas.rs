//! Collects the first values of a layer, in the smaller of their two forms.

use crate::model::{BaseValues, FirstValues, Numbers, Region, Selection, Shape, Value};

/// First values under construction: what is painted later covers what was there.
pub(super) struct Canvas<'a> {
    shape: &'a Shape,
    values: FirstValues,
    /// A grid holds only numbers.
    has_tuples: bool,
}

impl<'a> Canvas<'a> {
    pub fn new(shape: &'a Shape, value: Value) -> Canvas<'a> {
        let has_tuples = matches!(value, Value::Tuple(_));
        let values = FirstValues { base: BaseValues::Uniform(value), patches: Vec::new() };
        Canvas { shape, values, has_tuples }
    }

    /// Starts from a number for each cell if there is a raster, else from `value`.
    pub fn with_raster(shape: &'a Shape, raster: Option<Numbers>, value: Value) -> Canvas<'a> {
        let Some(grid) = raster else { return Canvas::new(shape, value) };
        let values = FirstValues { base: BaseValues::Grid(grid), patches: Vec::new() };
        Canvas { shape, values, has_tuples: false }
    }

    /// Gives a value to a box within the space.
    pub fn paint(&mut self, region: Region, value: Value) {
        self.has_tuples |= matches!(value, Value::Tuple(_));
        match &mut self.values.base {
            BaseValues::Grid(grid) if !self.has_tuples => fill(grid, self.shape, &region, &value),
            _ => self.values.patches.push((region, value)),
        }
        let patch_bytes = size_of_val(&self.values.patches[..]) as u64;
        if let BaseValues::Uniform(base) = &self.values.base
            && !self.has_tuples
            && patch_bytes > self.shape.cell_count() * size_of::<f64>() as u64
            && let cells = self.shape.cell_count()
            && let Ok(mut grid) = Numbers::new(&Selection::all(), cells, cells)
        {
            grid.fill_to(cells, base.as_f64());
            for (region, value) in std::mem::take(&mut self.values.patches) {
                fill(&mut grid, self.shape, &region, &value);
            }
            self.values.base = BaseValues::Grid(grid);
        }
    }

    pub fn finish(self) -> FirstValues {
        self.values
    }
}

fn fill(grid: &mut Numbers, shape: &Shape, region: &Region, value: &Value) {
    shape.rows(region).for_each(|row| grid.replace(row, |_| value.as_f64()));
}

//! How an object looks, in the user's first two coordinates.

pub type Point = [f64; 2];

/// An object's shadow on the first two axes. In one dimension, y is 0.
#[derive(Clone, Debug, PartialEq)]
pub enum Figure {
    /// Each is minx, miny, maxx, maxy.
    Boxes(Vec<[f64; 4]>),
    Circle {
        centre: Point,
        radius: f64,
    },
    /// A polygon is its rings, filled by the even-odd rule. A ring ends where it began.
    Paths {
        points: Vec<Point>,
        lines: Vec<Vec<Point>>,
        polygons: Vec<Vec<Vec<Point>>>,
    },
}

impl Figure {
    /// Boxes in any dimension, each as minima then maxima.
    pub fn boxes<'a>(boxes: impl IntoIterator<Item = &'a [f64]>) -> Self {
        let flatten = |bounds: &[f64]| {
            let (min, max) = bounds.split_at(bounds.len() / 2);
            let ([x0, y0], [x1, y1]) = (shadow(min), shadow(max));
            [x0, y0, x1, y1]
        };
        Self::Boxes(boxes.into_iter().map(flatten).collect())
    }

    pub fn polygons(polygons: Vec<Vec<Vec<Point>>>) -> Self {
        Self::Paths { points: Vec::new(), lines: Vec::new(), polygons }
    }
}

/// The first two coordinates of a point.
pub fn shadow(point: &[f64]) -> Point {
    [point[0], point.get(1).copied().unwrap_or(0.0)]
}

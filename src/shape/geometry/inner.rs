//! A box inside a geometry, for its lanes. Candidates are guessed in floating point and then
//! tested exactly, so a poor guess costs speed and never an answer.

use super::Geometry;
use super::edge::Edge;
use super::place::Place;
use super::star::Star;
use crate::shape::Touch;
use crate::shape::figure::Point;

/// Where to cut a polygon, as shares of its height. The middle often runs along an edge.
const CUTS: [f64; 3] = [0.5, 0.3, 0.7];

/// The box's size is found to one part in 2 to this power.
const BISECTIONS: usize = 7;

/// A box, perhaps one point, in the geometry; under `Allow`, in its interior.
pub fn find(geometry: &Geometry, touch: Touch) -> Option<[f64; 4]> {
    in_a_polygon(geometry).or_else(|| {
        let edge = geometry.linework.edge(0);
        let middle = [0, 1].map(|i| (edge.from[i] + edge.to[i]) / 2.0);
        let serves = |&point: &Point| {
            touch == Touch::Conflict || Star::new(geometry, Place::At(point)).centre_is_interior()
        };
        [edge.to, middle].into_iter().find(serves).map(|[x, y]| [x, y, x, y])
    })
}

/// Grows a box from the middle of the widest stretch in a cut across the largest polygon.
fn in_a_polygon(geometry: &Geometry) -> Option<[f64; 4]> {
    let linework = &geometry.linework;
    let area = |[x0, y0, x1, y1]: [f64; 4]| (x1 - x0) * (y1 - y0);
    let rings = linework.paths().iter().filter(|path| path.polygon.is_some());
    let (polygon, [_, bottom, _, top]) = rings
        .clone()
        .map(|ring| (ring.polygon, linework.bounds(ring)))
        .max_by(|a, b| area(a.1).total_cmp(&area(b.1)))?;
    let edges = rings.filter(|ring| ring.polygon == polygon).flat_map(|ring| ring.edges());
    let straddles = |edge: &Edge, y| (edge.from[1] > y) != (edge.to[1] > y);
    CUTS.into_iter().find_map(|share| {
        let y = bottom + share * (top - bottom);
        let straddling = edges.clone().map(|i| linework.edge(i)).filter(|edge| straddles(edge, y));
        let mut cuts: Vec<f64> = straddling
            .map(|e| e.from[0] + (y - e.from[1]) / (e.to[1] - e.from[1]) * (e.to[0] - e.from[0]))
            .collect();
        cuts.sort_by(f64::total_cmp);
        let width = |[left, right]: &[f64; 2]| right - left;
        let widest = cuts.as_chunks().0.iter().max_by(|a, b| width(a).total_cmp(&width(b)))?;
        let centre = [(widest[0] + widest[1]) / 2.0, y];
        let reach = [width(widest) / 2.0, (top - bottom) / 2.0];
        geometry.surrounds(centre).then(|| grow(geometry, centre, reach))
    })
}

/// Nearly the largest box of these proportions round `centre` that no edge meets.
fn grow(geometry: &Geometry, [x, y]: Point, reach: [f64; 2]) -> [f64; 4] {
    let scaled = |scale: f64| {
        let [dx, dy] = reach.map(|reach| reach * scale);
        [x - dx, y - dy, x + dx, y + dy]
    };
    let (mut fits, mut step) = (0.0, 1.0);
    for _ in 0..BISECTIONS {
        step /= 2.0;
        if !geometry.an_edge_meets(&scaled(fits + step)) {
            fits += step;
        }
    }
    scaled(fits)
}

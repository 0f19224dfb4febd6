//! Each class against an oracle that shares no code with it, asked as the index asks.

mod boxes;
mod geodisk;
mod geometry;
mod simplices;

use super::*;
use crate::format::{self, Value};

/// Powers of two by which a drawing on a small grid stays exact: from where products of
/// coordinates underflow, and coordinates are subnormal, to just below the limit.
pub const SCALES: [i32; 6] = [0, 0, -320, -540, -1070, 490];

pub const TOUCH_RULES: [Touch; 2] = [Touch::Conflict, Touch::Allow];

/// A class, with the questions that a table puts to it.
pub struct Table {
    pub class: Box<dyn Pairwise>,
}

impl Table {
    pub fn new(name: &str, arguments: &[&str], touch: Touch) -> Self {
        let declaration = CLASSES.iter().find(|class| class.name == name).unwrap();
        Self { class: (declaration.declare)(arguments, touch).unwrap() }
    }

    pub fn read(&self, values: &[Value<'_>]) -> Result<Option<Shape>, Flaw> {
        let shape = format::read(&*self.class, values)?;
        for shape in shape.iter() {
            assert!(shape.lanes.iter().chain([&shape.order]).all(|lane| lane.is_finite()));
            assert!(shape.thinness >= 1.0 && self.blocks(shape) >= 1.0);
        }
        Ok(shape)
    }

    #[track_caller]
    pub fn numbers(&self, numbers: &[f64]) -> Shape {
        self.read(&numbers.iter().map(|&n| Value::Real(n)).collect::<Vec<_>>()).unwrap().unwrap()
    }

    #[track_caller]
    pub fn text(&self, text: &str) -> Shape {
        self.read(&[Value::Text(text.as_bytes())]).unwrap().unwrap()
    }

    /// What was expected in place of a value.
    #[track_caller]
    pub fn refusal(&self, value: Value<'_>) -> String {
        self.read(&[value]).err().expect("the value was accepted").expected
    }

    pub fn blocks(&self, shape: &Shape) -> f64 {
        self.class.blocks(self.lanes(shape))
    }

    pub fn lanes<'a>(&self, shape: &'a Shape) -> &'a [f64] {
        &shape.lanes[..self.class.lanes()]
    }

    fn bounds_meet(&self, a: &[f64], b: &[f64], open: bool) -> bool {
        let dims = self.class.dims();
        let reaches = |lo: f64, hi: f64| if open { lo < hi } else { lo <= hi };
        (0..dims).all(|i| reaches(a[i], b[dims + i]) && reaches(b[i], a[dims + i]))
    }

    /// Whether two objects conflict. Both orders must agree, and so must lanes and bodies.
    #[track_caller]
    pub fn conflict(&self, a: &Shape, b: &Shape) -> bool {
        let answers = [(a, b), (b, a)].map(|(a, b)| {
            let passes = self.bounds_meet(&a.lanes, &b.lanes, self.class.filter().open);
            let lanes = passes.then(|| self.class.meets(self.lanes(a), self.lanes(b)));
            let bodies = a.body.as_ref().zip(b.body.as_ref());
            let meet = |(ours, theirs): (&Rc<dyn Body>, &Rc<dyn Body>)| {
                self.class.bodies_meet((&a.lanes, &**ours), (&b.lanes, &**theirs))
            };
            decide(lanes, bodies.map(meet))
        });
        assert_eq!(answers[0], answers[1], "the answer depends on the order");
        answers[0]
    }

    #[track_caller]
    pub fn in_window(&self, shape: &Shape, window: &Window) -> bool {
        let bounds = self.class.window_bounds(window).unwrap();
        let passes = self.bounds_meet(&shape.lanes, &bounds, false);
        let lanes = passes.then(|| self.class.in_window(self.lanes(shape), window));
        decide(lanes, shape.body.as_ref().map(|body| body.in_window(window)))
    }

    /// What the class says of a whole group, checked against what it says of each.
    #[track_caller]
    pub fn relate(&self, query: &Shape, group: &[Shape]) -> Overlap {
        let extreme = |pick: fn(f64, f64) -> f64| -> Vec<f64> {
            let lane = |i| group.iter().map(|shape| shape.lanes[i]).reduce(pick).unwrap();
            (0..self.class.lanes()).map(lane).collect()
        };
        let answer = self.class.relate(self.lanes(query), &extreme(f64::min), &extreme(f64::max));
        for shape in group.iter().filter(|_| answer != Overlap::Some) {
            assert_eq!(Overlap::from(self.conflict(query, shape)), answer);
        }
        answer
    }

    pub fn figure(&self, shape: &Shape) -> Figure {
        self.class.figure(self.lanes(shape), shape.body.as_deref())
    }
}

#[track_caller]
fn decide(lanes: Option<Overlap>, body: Option<bool>) -> bool {
    let answer = match lanes {
        Some(Overlap::Some) => body.unwrap(),
        lanes => lanes == Some(Overlap::All),
    };
    assert_eq!(body.unwrap_or(answer), answer, "the lanes contradict the body");
    answer
}

pub fn box_window(min: &[f64], max: &[f64]) -> Window {
    Window::Box { min: min.into(), max: max.into() }
}

pub fn ball_window(centre: &[f64], radius: f64) -> Window {
    Window::Ball { centre: centre.into(), radius }
}

#[test]
fn simple_classes_are_drawn_in_their_first_two_coordinates() {
    let figure = |name, numbers: &[f64]| {
        let table = Table::new(name, &vec!["column"; numbers.len()], Touch::Conflict);
        table.figure(&table.numbers(numbers))
    };
    assert_eq!(figure("interval", &[1., 4.]), Figure::Boxes(vec![[1., 0., 4., 0.]]));
    assert_eq!(figure("ball", &[1., 4.]), Figure::Boxes(vec![[-3., 0., 5., 0.]]));
    assert_eq!(figure("cube", &[1., 2., 3., 2.]), Figure::Boxes(vec![[0., 1., 2., 3.]]));
    assert_eq!(figure("ball", &[1., 2., 3., 4.]), Figure::Circle { centre: [1., 2.], radius: 4. });
}

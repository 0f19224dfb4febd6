//! The rows of a thinning, held as the few numbers from which each object can be built again.

use std::rc::Rc;

use prefetch_index::prefetch_index;

use super::super::conflicts::Conflicts;
use super::super::front::{self, Extents};
use crate::error::{Error, Result};
use crate::index::Item;
use crate::set::bodies::BodySource;
use crate::set::rules::Rules;
use crate::set::settings::{Kind, Object, Settings};
use crate::shape::{Body, Form, Input, RuleValues};

/// The most memory that the rows may take, so that the whole job fits in 500 MB.
const MOST_BYTES: usize = 390 << 20;

/// The bytes that each row takes besides its numbers: its sort key for the sweep, and its entry in
/// a cell.
const OVERHEAD: usize = 22;

/// In a thinning, the largest object may be this many times the size of the smallest. That allows
/// for equal disks on the globe, whose bounding boxes differ by a factor of up to √1.5.
const ALIKE: f64 = 1.25;

/// How many numbers a row has after those of its shape: its `gap` distance, its start and end
/// times, two halves of its partition's tag, and the count of rows skipped before it.
const MORE: usize = 6;

/// The processor is asked for a row's numbers this many rows before they are needed.
const AHEAD: usize = 8;

/// One column of numbers, with a value for each row. While all the values are equal, only the first
/// is stored.
#[derive(Default)]
struct Column {
    first: f64,
    all: Vec<f64>,
}

impl Column {
    #[inline]
    fn push(&mut self, len: usize, value: f64) {
        if len == 0 {
            self.first = value;
        } else if !self.all.is_empty() || value != self.first {
            self.all.resize(len, self.first);
            self.all.push(value);
        }
    }

    /// Appends the first `count` values of the column `other` to this column, which has `len`
    /// values so far. `shift` is subtracted from each.
    fn append(&mut self, len: usize, other: &Self, count: usize, shift: f64) {
        if len == 0 {
            self.first = other.first - shift;
        }
        if !self.all.is_empty() || !other.all.is_empty() || other.first - shift != self.first {
            self.all.resize(len, self.first);
            self.all.extend((0..count).map(|at| other.get(at) - shift));
        }
    }

    #[inline]
    fn get(&self, at: usize) -> f64 {
        self.all.get(at).copied().unwrap_or(self.first)
    }
}

/// What a thread needs to build objects and to test them for conflicts.
pub struct Builder(pub(super) Rc<Conflicts>);

struct NoBodies;

impl BodySource for NoBodies {
    fn body(&self, _: i64) -> Result<Rc<dyn Body>> {
        Err(Error::misuse("a thinning has no geometries"))
    }
}

impl Builder {
    /// Returns `None` unless the settings are those of a thinning, where shapes are given by numbers and
    /// all are worth the same.
    pub fn new(settings: &Rc<Settings>) -> Option<Self> {
        let Kind::Shapes(class) = &settings.kind else { return None };
        let rules = Conflicts::new(&Rules::new(settings.clone(), Rc::new(NoBodies)), class);
        let is_plain = settings.displace && settings.repair && !settings.choice;
        let has_area = matches!(class.form(), Form::Numbers(_)) && class.dims() > 1;
        (is_plain && has_area && rules.has_rounds()).then_some(Self(rules))
    }
}

pub struct Points {
    columns: Vec<Column>,
    len: usize,
    /// Each row's [sort key](front::turn) for the sweep, with the row's index in the low bits.
    pub(super) turns: Vec<u128>,
    pub(super) extents: Extents,
    /// The least and the greatest size of any object in space, and the same in time.
    sizes: [[f64; 2]; 2],
}

impl Points {
    pub fn new(builder: &Builder) -> Self {
        let columns = builder.0.class().form().columns() + MORE;
        Self {
            columns: (0..columns).map(|_| Column::default()).collect(),
            len: 0,
            turns: Vec::new(),
            extents: Extents::default(),
            sizes: [[f64::INFINITY, 0.0]; 2],
        }
    }

    pub fn len(&self) -> usize {
        self.len
    }

    /// Adds a row, given its number, its object, and the numbers that the object was built from. Returns
    /// false, and adds nothing, if the rows would then be too many or differ too much in size.
    #[inline]
    pub fn push(
        &mut self,
        Builder(rules): &Builder,
        row: u32,
        object: &Object,
        (numbers, values): (&[f64], RuleValues),
    ) -> bool {
        let Some(item) = rules.item(object) else { return false };
        let layout = &rules.layout;
        let extents = front::extents(layout, &item);
        let space = layout.dims - usize::from(layout.has_time);
        let own = [&extents[..space], &extents[space..]]
            .map(|all| all.iter().copied().fold(0.0, f64::max));
        // Memory use grows slowly, so the limit is checked only once in 65,536 rows.
        if (self.len.is_multiple_of(1 << 16) && self.is_full())
            || !self.widen(own.map(|size| [size; 2]), &extents)
        {
            return false;
        }
        self.turns.push(front::turn(layout, &item) | self.len as u128);
        let ([start, end], [a, b]) = (values.during, object.partition.unwrap_or_default());
        let more: [f64; MORE] = [values.gap, start, end, a, b, f64::from(row) - self.len as f64];
        for (column, &value) in self.columns.iter_mut().zip(numbers.iter().chain(&more)) {
            column.push(self.len, value);
        }
        self.len += 1;
        true
    }

    /// Appends the rows of `other`. Returns false if the rows would then be too many or differ too
    /// much in size.
    pub fn append(&mut self, other: &Self) -> bool {
        if self.is_full() || !self.widen(other.sizes, &other.extents) {
            return false;
        }
        self.turns.extend(other.turns.iter().map(|turn| turn + self.len as u128));
        let skipped = self.columns.len() - 1;
        for (at, (column, theirs)) in self.columns.iter_mut().zip(&other.columns).enumerate() {
            column.append(
                self.len,
                theirs,
                other.len,
                if at == skipped { self.len as f64 } else { 0.0 },
            );
        }
        self.len += other.len;
        true
    }

    /// Widens the recorded range of object sizes to include these. Returns false if the sizes would
    /// then differ too much for a thinning.
    #[inline]
    fn widen(&mut self, sizes: [[f64; 2]; 2], extents: &Extents) -> bool {
        let sizes =
            [0, 1].map(|i| [self.sizes[i][0].min(sizes[i][0]), self.sizes[i][1].max(sizes[i][1])]);
        let are_alike = sizes.iter().all(|&[least, greatest]| greatest <= ALIKE * least);
        if are_alike {
            self.sizes = sizes;
            self.extents = std::array::from_fn(|axis| self.extents[axis].max(extents[axis]));
        }
        are_alike
    }

    fn is_full(&self) -> bool {
        let varying = self.columns.iter().filter(|column| !column.all.is_empty()).count();
        self.len * (8 * varying + OVERHEAD) > MOST_BYTES
    }

    /// Frees the memory that only a sweep needs.
    pub fn give_up_sweep(&mut self) {
        self.turns = Vec::new();
    }

    /// The position in the caller's input of the row stored at index `at`. The two differ if rows
    /// were skipped.
    pub fn row(&self, at: u32) -> u32 {
        at + self.columns.last().map_or(0.0, |skipped| skipped.get(at as usize)) as u32
    }

    /// Builds the items of the rows at some indices. The list has room for a few more.
    pub(super) fn items(
        &self,
        builder: &Builder,
        indices: impl ExactSizeIterator<Item = u32> + Clone,
    ) -> Vec<Item> {
        let mut items = Vec::with_capacity(indices.len() * 9 / 8);
        let mut ahead = indices.clone().skip(AHEAD);
        for at in indices {
            let soon = ahead.next().unwrap_or(at);
            for column in self.columns.iter().filter(|column| !column.all.is_empty()) {
                prefetch_index(&column.all, soon as usize);
            }
            items.push(self.item(builder, at));
        }
        items
    }

    /// Rebuilds the object for the row stored at index `at`. The index serves as the object's id.
    #[inline]
    pub fn object(&self, Builder(rules): &Builder, at: u32) -> Object {
        let mut all = [0.0; 2 * crate::shape::MAX_DIMS + MORE];
        for (value, column) in all.iter_mut().zip(&self.columns) {
            *value = column.get(at as usize);
        }
        let (numbers, more) = all.split_at(self.columns.len() - MORE);
        let mut shape = rules.class().build(Input::Numbers(numbers)).ok().flatten();
        if let Some(shape) = &mut shape {
            let values =
                RuleValues { gap: more[0], during: [more[1], more[2]], ..Default::default() };
            rules.class().add_rule_values(shape, values);
        }
        let partition = rules.settings.partition.then_some([more[3], more[4]]);
        Object { id: at.into(), shape, weight: 1.0, partition, ..Object::default() }
    }

    #[inline]
    pub fn item(&self, builder: &Builder, at: u32) -> Item {
        builder.0.item(&self.object(builder, at)).unwrap_or(Item::BLANK)
    }
}

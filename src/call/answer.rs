//! What can be asked of a call that has been solved. Rows are given by their numbers, in ascending order.

use std::cell::RefCell;
use std::cmp::Reverse;
use std::rc::Rc;

use serde_json::{Map, json};

use super::archive::Archive;
use super::{Call, Rows, row_of};
use crate::draw::{self, Subject};
use crate::error::{Error, Result};
use crate::format::Value;
use crate::index::Item;
use crate::set::{BodySource, Host, Kind, Outcome, Scan};
use crate::shape::Body;
use crate::sqlite::declare::Schema;

/// A list of numbers, as four bytes each in the machine's order.
fn packed(numbers: impl IntoIterator<Item = u32>) -> Vec<u8> {
    numbers.into_iter().flat_map(u32::to_ne_bytes).collect()
}

impl Call {
    /// The answer to a question:
    ///
    /// | Question | Answer |
    /// |---|---|
    /// | `members` | the kept rows, packed |
    /// | `blockers` | each row that is blocked, followed by the row that blocks it, packed |
    /// | `ranking` | the members and then the other rows, each with the most important first, packed |
    /// | `placements` | JSON with a list for each column that places a label, in the order of `members` |
    /// | `stats` | JSON with `objects`, `members`, `weight` and `opt_upper_bound`, as in `dynmis_stats` |
    /// | `tight stats` | the same, after a search for the bound that `optimize` would find |
    /// | `fixed` | the fixed rows, packed |
    /// | `svg` | a picture |
    pub(super) fn answer(&mut self, question: &str) -> Result<Vec<u8>> {
        match question {
            _ if !self.is_solved => Err(Error::misuse("the job is not solved yet")),
            "members" => Ok(packed(self.collect(true, |outcome| Some(row_of(outcome.id)))?)),
            "fixed" => Ok(packed(
                self.collect(true, |outcome| outcome.is_fixed.then_some(row_of(outcome.id)))?,
            )),
            "blockers" => Ok(packed(self.blockers()?.into_flattened())),
            "ranking" => Ok(packed(self.ranking()?)),
            "placements" => self.placements(),
            "stats" => self.stats(false),
            "tight stats" => self.stats(true),
            "svg" => self.svg().map(String::into_bytes),
            _ => Err(Error::misuse(format!("{question} is not a question"))),
        }
    }

    /// Calls `each` with the outcomes of the members, or of all rows, without blockers.
    fn outcomes(&mut self, members_only: bool, mut each: impl FnMut(Outcome)) -> Result<()> {
        let Rows::Points(_, points, Some(thinning)) = &self.rows else {
            return self.set()?.outcomes(members_only, false, each);
        };
        for (is_member, at) in thinning.members(points).into_iter().zip(0..) {
            let (id, placement) =
                (self.declaration.id(points.row(at)), is_member.then(Default::default));
            if is_member || !members_only {
                each(Outcome {
                    id,
                    placement,
                    blocker: None,
                    is_fixed: false,
                    rank: 0.0,
                    weight: 1.0,
                });
            }
        }
        Ok(())
    }

    /// What `take` makes of the outcomes, sorted.
    fn collect<T: Ord>(
        &mut self,
        members_only: bool,
        take: impl Fn(Outcome) -> Option<T>,
    ) -> Result<Vec<T>> {
        let mut all = Vec::new();
        self.outcomes(members_only, |outcome| all.extend(take(outcome)))?;
        all.sort_unstable();
        Ok(all)
    }

    fn blockers(&mut self) -> Result<Vec<[u32; 2]>> {
        if let Rows::Points(_, points, Some(thinning)) = &self.rows {
            let pairs = (0..).zip(thinning.blockers(points, &*self.declaration)?);
            let blocked = pairs.filter(|(at, blocker)| at != blocker);
            return Ok(blocked
                .map(|(at, blocker)| [points.row(at), points.row(blocker)])
                .collect());
        }
        let mut pairs = Vec::new();
        self.set()?.outcomes(false, true, |Outcome { id, blocker, .. }| {
            pairs.extend(blocker.map(|blocker| [row_of(id), row_of(blocker)]));
        })?;
        pairs.sort_unstable();
        Ok(pairs)
    }

    fn ranking(&mut self) -> Result<Vec<u32>> {
        let mut all = Vec::new();
        self.outcomes(false, |Outcome { id, placement, rank, weight, .. }| {
            all.push((placement.is_none(), rank, Reverse(weight), id));
        })?;
        all.sort_unstable_by(|a, b| a.partial_cmp(b).unwrap_or(std::cmp::Ordering::Equal));
        Ok(all.into_iter().map(|(.., id)| row_of(id)).collect())
    }

    fn placements(&mut self) -> Result<Vec<u8>> {
        let mut members = Vec::new();
        self.outcomes(true, |Outcome { id, placement, .. }| {
            members.extend(placement.map(|at| (row_of(id), at)))
        })?;
        members.sort_unstable_by_key(|&(row, _)| row);
        let mut lists = Map::new();
        for column in self.schema.settings.kind.placement_columns() {
            let values = members.iter().map(|&(_, at)| match (column.value)(at) {
                Value::Integer(integer) => json!(integer),
                Value::Real(real) => json!(real),
                Value::Text(text) => json!(String::from_utf8_lossy(text)),
                Value::Null | Value::Blob(_) => json!(null),
            });
            lists.insert(column.name.into(), values.collect());
        }
        Ok(serde_json::Value::from(lists).to_string().into_bytes())
    }

    fn stats(&mut self, tight: bool) -> Result<Vec<u8>> {
        let stats = if let Rows::Points(_, points, Some(thinning)) = &self.rows {
            let members =
                thinning.members(points).into_iter().filter(|&is_member| is_member).count();
            let bound = if tight {
                thinning.bound(points, &*self.declaration)?
            } else {
                points.len() as u64
            };
            json!({"objects": points.len(), "members": members, "opt_upper_bound": bound})
        } else {
            let set = self.set()?;
            if tight {
                set.tighten_bound()?;
            }
            let stats = set.stats()?;
            let (objects, members) = (stats.objects, stats.members);
            match stats.weight {
                Some((weight, bound)) => {
                    json!({"objects": objects, "members": members, "weight": weight, "opt_upper_bound": bound})
                }
                None => {
                    json!({"objects": objects, "members": members, "opt_upper_bound": stats.opt_upper_bound})
                }
            }
        };
        Ok(stats.to_string().into_bytes())
    }

    fn svg(&mut self) -> Result<String> {
        let Self { declaration, schema, archive, rows, .. } = self;
        let drawn = Drawn { host: &**declaration, schema, archive, rows: RefCell::new(rows) };
        draw::svg(&drawn, &declaration.table, &[])
    }
}

struct Drawn<'a> {
    host: &'a dyn Host,
    schema: &'a Schema,
    archive: &'a Archive,
    rows: RefCell<&'a mut Rows>,
}

impl Subject for Drawn<'_> {
    fn kind(&self) -> &Kind {
        &self.schema.settings.kind
    }

    /// A thinning is scanned whole, since a picture of everything has no window.
    fn scan(&self, scan: &mut Scan, most: usize, found: &mut dyn FnMut(&Item, bool)) -> Result<()> {
        self.host.poll()?;
        match &mut **self.rows.borrow_mut() {
            Rows::Set(set) => return set.scan(scan, most, found),
            Rows::Points(builder, points, thinning) => {
                for (is_member, at) in thinning.iter().flat_map(|all| all.members(points)).zip(0..)
                {
                    found(
                        &Item { id: points.row(at).into(), ..points.item(builder, at) },
                        is_member,
                    );
                }
            }
        }
        scan.finished = true;
        Ok(())
    }

    fn body(&self, id: i64) -> Result<Rc<dyn Body>> {
        self.archive.body(id)
    }

    fn caption(&self, id: i64) -> Result<Option<Vec<u8>>> {
        Ok(self.archive.get(id)?.and_then(|row| self.schema.caption(&row).map(<[u8]>::to_vec)))
    }

    fn is_dated(&self, id: i64) -> Result<bool> {
        Ok(self.archive.get(id)?.is_some_and(|row| self.schema.is_dated(&row)))
    }
}

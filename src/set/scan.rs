//! Reads the objects that intersect a query's box or ball, a batch at a time.

use super::objects::{Objects, go_on};
use super::rules::Rules;
use crate::error::{Error, Result};
use crate::index::{Flag, Item, Key, Query, Reach, Scope, Tag};
use crate::shape::label::Zoom;
use crate::shape::{Overlap, Window};

/// A scan in progress. It remembers its position as a key, not as a tree node, so the set may be
/// written between batches.
#[derive(Default)]
pub struct Scan {
    /// The boxes and balls that the query asks for. The scan returns only objects that intersect
    /// every one of them.
    pub windows: Vec<Window>,
    pub partition: Option<Tag>,
    pub members_only: bool,
    /// If set, the scan returns only labels whose `minzoom` is at most this.
    pub zoom: Option<Zoom>,
    pub after: Option<Key>,
    pub finished: bool,
}

pub struct InWindows<'a> {
    rules: &'a Rules,
    windows: &'a [Window],
    /// The bounding box of each region that the query asks for. Only the first in the list is used
    /// to search the index.
    reaches: Vec<Reach>,
    zoom: Option<Zoom>,
}

impl<'a> InWindows<'a> {
    pub fn new(rules: &'a Rules, windows: &'a [Window], partition: Option<Tag>) -> Result<Self> {
        let mut reaches = Vec::new();
        for window in windows {
            let bounds = rules.class().window_bounds(window);
            let bounds = bounds.map_err(|wanted| Error::Misuse(format!("expected {wanted}")))?;
            reaches.push(Reach::new(&bounds, partition));
        }
        if reaches.is_empty() {
            reaches.push(Reach::everywhere(rules.layout.dims, partition));
        }
        Ok(Self { rules, windows, reaches, zoom: None })
    }

    fn is_shown(&self, lanes: &[f64]) -> bool {
        self.zoom.is_none_or(|zoom| self.rules.class().may_be_shown(lanes, zoom))
    }
}

impl Query for InWindows<'_> {
    fn reach(&self) -> &Reach {
        &self.reaches[0]
    }

    fn is_decisive(&self) -> bool {
        self.windows.is_empty() && self.zoom.is_none()
    }

    fn relate(&self, min: &[f64], max: &[f64]) -> Result<Overlap> {
        let may_meet = |window| self.rules.class().may_be_in_window(min, max, window);
        let may = self.is_shown(min) && self.windows.iter().all(may_meet);
        Ok(if may { Overlap::Some } else { Overlap::None })
    }

    fn meets(&self, item: &Item) -> Result<bool> {
        if !self.is_shown(&item.lanes) {
            return Ok(false);
        }
        for (window, reach) in self.windows.iter().zip(&self.reaches) {
            if !reach.overlaps(&item.lanes) || !self.rules.in_window(item, window)? {
                return Ok(false);
            }
        }
        Ok(true)
    }
}

impl Scan {
    /// Calls `found` with each of the next `most` objects, and with whether the object is a member.
    pub(super) fn advance(
        &mut self,
        objects: &mut Objects,
        most: usize,
        mut found: impl FnMut(&Item, bool),
    ) -> Result<()> {
        let rules = &objects.rules().clone();
        let layout = rules.layout;
        let query =
            InWindows { zoom: self.zoom, ..InWindows::new(rules, &self.windows, self.partition)? };
        let after = self.after;
        let scope = if self.members_only { Scope::MEMBERS } else { Scope::OBJECTS };
        let mut count = 0;
        self.finished =
            objects.search(&query, Scope { after: after.as_ref(), ..scope }, |item, flags| {
                found(item, flags.has(Flag::Member));
                count += 1;
                if count >= most {
                    self.after = Some(layout.key(item));
                }
                go_on(count < most)
            })?;
        Ok(())
    }
}

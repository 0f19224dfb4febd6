//! Small linear systems, solved by pivots that never round (Edmonds; Bareiss).
//!
//! Every entry stays a minor of the first matrix, so each division is exact. With [`Rough`] numbers
//! a procedure gives `None` as soon as a sign is in doubt, and is run again with [`Exact`] ones.
//!
//! [`Rough`]: super::exact::Rough
//! [`Exact`]: super::exact::Exact

use std::cmp::Ordering;

use super::exact::Number;

/// Row r says: `determinant` · (its own variable) + Σ `rows[r][c]` · (column c's variable) is the
/// row's last entry.
pub struct Tableau<N> {
    pub rows: Vec<Vec<N>>,
    pub determinant: N,
}

impl<N: Number> Tableau<N> {
    pub fn new(rows: impl IntoIterator<Item = Vec<N>>) -> Self {
        Self { rows: rows.into_iter().collect(), determinant: N::from(1.0) }
    }

    /// Exchanges a row's variable with a column's. The entry where they cross must not be zero.
    pub fn pivot(&mut self, row: usize, column: usize) {
        let mut chosen = std::mem::take(&mut self.rows[row]);
        for other in self.rows.iter_mut().filter(|other| !other.is_empty()) {
            let factor = other[column].clone();
            for (c, entry) in other.iter_mut().enumerate() {
                *entry = if c == column {
                    N::from(0.0) - factor.clone()
                } else {
                    (chosen[column].clone() * entry.clone() - factor.clone() * chosen[c].clone())
                        / self.determinant.clone()
                };
            }
        }
        std::mem::swap(&mut chosen[column], &mut self.determinant);
        self.rows[row] = chosen;
    }

    /// Whether the rows, read as equations in the columns' variables alone, have a solution with
    /// no variable negative.
    pub fn feasible(mut self) -> Option<bool> {
        let mut in_columns: Vec<usize> = (1..self.rows[0].len()).collect();
        let mut in_rows = Vec::new();
        // Solve each equation for some variable. One that has none left is 0 = 0, or false.
        while let Some(equation) = self.rows.get(in_rows.len()) {
            let (row, (constant, factors)) = (in_rows.len(), equation.split_last()?);
            let usable = |factor: &N| factor.known_sign().is_some_and(Ordering::is_ne);
            if let Some(column) = factors.iter().position(usable) {
                self.pivot(row, column);
                in_rows.push(in_columns.remove(column));
                self.rows.iter_mut().for_each(|entries| drop(entries.remove(column)));
            } else if factors.iter().any(|factor| factor.known_sign().is_none()) {
                return None;
            } else if constant.known_sign()?.is_ne() {
                return Some(false);
            } else {
                self.rows.remove(row);
            }
        }
        // The dual simplex method. Always taking the least variable rules out cycles (Bland).
        loop {
            let constants = self.rows.iter().map(|entries| &entries[in_columns.len()]);
            let Some(row) = self.least_negative(constants, &in_rows)? else { return Some(true) };
            let Some(column) = self.least_negative(self.rows[row].iter(), &in_columns)? else {
                return Some(false);
            };
            self.pivot(row, column);
            std::mem::swap(&mut in_rows[row], &mut in_columns[column]);
        }
    }

    /// The place of the least variable whose entry, over the determinant, is negative.
    fn least_negative<'a>(
        &'a self,
        entries: impl Iterator<Item = &'a N>,
        variables: &[usize],
    ) -> Option<Option<usize>> {
        let negative = self.determinant.known_sign()?.reverse();
        let mut least = None;
        for (place, entry) in entries.take(variables.len()).enumerate() {
            let is_less = least.is_none_or(|least: usize| variables[place] < variables[least]);
            if is_less && entry.known_sign()? == negative {
                least = Some(place);
            }
        }
        Some(least)
    }
}

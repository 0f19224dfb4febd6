//! The numbers of a set's trees and paged vectors. They decide the ids of its pages, so they are part
//! of the file format.

pub const TREE_BY_PLACE: u8 = 0;
pub const TREE_BY_CHOICE: u8 = 1;

/// The numbers, from which page ids are derived, of the five vectors that a round's plan uses: two
/// for the members and picks being split, a stack of ranges still to split, a tally for choosing
/// separators, and the final order of the picks.
pub const PLAN: [u8; 5] = [0, 1, 2, 3, 4];

/// The vector that holds the ring buffer of members that repair will look at again.
pub const SECOND_LOOKS: u8 = 5;

/// The numbers of a bulk load's three stored vectors: its log of rows, the changes to the members
/// that it holds back, and the sorted parts of its log.
pub const LOAD_LOG: u8 = 6;
pub const LOAD_CHANGES: u8 = 7;
pub const LOAD_RUNS: u8 = 8;

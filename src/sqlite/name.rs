//! The names of a virtual table, and of the ordinary tables behind it.

use super::value::quote;

/// The suffixes of the tables that only the extension may write.
pub const PROTECTED: [&str; 3] = ["objects", "pages", "config"];
pub const MEMBERS: &str = "members";
pub const SUFFIXES: [&str; 4] = [MEMBERS, PROTECTED[0], PROTECTED[1], PROTECTED[2]];

/// A virtual table's name, and the database that it is in.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Name {
    pub database: String,
    pub table: String,
}

impl Name {
    /// A shadow table's name, as a statement must have it.
    pub fn shadow(&self, suffix: &str) -> String {
        format!("{}.{}", quote(&self.database), quote(&format!("{}_{suffix}", self.table)))
    }
}

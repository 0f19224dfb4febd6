//! Everything that can go wrong. `sqlite::host::code` turns it into SQLite's result codes.

use std::fmt;

pub type Result<T, E = Error> = std::result::Result<T, E>;

#[derive(Clone, Debug, PartialEq)]
pub enum Error {
    /// A row was refused before anything was written: a bad value, or an id in use.
    Constraint(String),
    /// The request itself is invalid, such as a misspelt option or an unknown command.
    Misuse(String),
    /// The stored pages or rows are not what this library writes.
    Corrupt(String),
    /// SQLite refused a statement of ours, with this extended result code.
    Host(i32, String),
    /// The user has interrupted the work. Host programs recognize this by SQLite's own message, so
    /// nothing is ever added to that message.
    Interrupted,
}

impl Error {
    pub fn corrupt(what: impl Into<String>) -> Self {
        Self::Corrupt(what.into())
    }

    pub fn misuse(what: impl Into<String>) -> Self {
        Self::Misuse(what.into())
    }

    /// This error with the table's name at the start of its message. An existing mention is moved,
    /// not repeated.
    #[must_use]
    pub fn in_table(mut self, table: &str) -> Self {
        let (Self::Constraint(text)
        | Self::Misuse(text)
        | Self::Corrupt(text)
        | Self::Host(_, text)) = &mut self
        else {
            return self;
        };
        let prefix = format!("dynmis table {table}: ");
        if let Some(at) = text.to_ascii_lowercase().find(&prefix.to_ascii_lowercase()) {
            text.replace_range(at..at + prefix.len(), "");
        }
        text.insert_str(0, &prefix);
        self
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Constraint(text) | Self::Misuse(text) | Self::Host(_, text) => f.write_str(text),
            Self::Interrupted => f.write_str("interrupted"),
            Self::Corrupt(text) => write!(f, "{text}; the table is damaged, and needs 'rebuild'"),
        }
    }
}

impl std::error::Error for Error {}

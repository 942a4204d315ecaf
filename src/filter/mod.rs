//! The filter language shared by the screen, `--filter`, triggers and rules.

mod condition;
mod error;
mod expression;
mod fields;
mod names;
mod operands;
#[cfg(test)]
mod tests;
mod time;
mod tokens;
mod unknown_names;
mod values;
mod vocabulary;

use std::fmt;
use std::str::FromStr;
use std::sync::Arc;

pub use error::FilterError;
pub use names::NamePattern;
pub use operands::parse_duration;

use crate::conversation::Entry;
use crate::dictionary::Decoder;
use expression::Expression;

/// A question put to each exchange, noise record or notice. An empty filter matches everything.
#[derive(Debug, Clone)]
pub struct Filter {
    text: Arc<str>,
    expression: Arc<Expression>,
}

impl Filter {
    pub fn parse(text: &str) -> Result<Self, FilterError> {
        let expression = expression::parse(text).map_err(|fault| FilterError::new(text, fault))?;
        Ok(Self { text: text.trim().into(), expression: Arc::new(expression) })
    }

    /// `decoder` knows the units' names.
    pub fn matches(&self, entry: &Entry, decoder: &Decoder) -> bool {
        self.expression.matches(entry, decoder)
    }

    /// What [`Self::matches`] will say of a request however it ends, or `None` if that depends on the reply.
    pub fn foresee(&self, entry: &Entry, decoder: &Decoder) -> Option<bool> {
        self.expression.foresee(entry, decoder)
    }

    /// The names of the values that it compares.
    pub fn value_names(&self) -> Vec<&NamePattern> {
        let compared = self.expression.value_tests().into_iter().filter(|test| test.check != values::Check::Present);
        compared.filter_map(|test| test.name.as_ref()).collect()
    }
}

impl FromStr for Filter {
    type Err = FilterError;

    fn from_str(text: &str) -> Result<Self, FilterError> {
        Self::parse(text)
    }
}

/// As it was typed.
impl fmt::Display for Filter {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.text)
    }
}

//! What the two mailboxes of the Memograph M share. A message is a function byte, a number byte and text.

use super::Call;
use crate::dictionary::breach::{self, warning};
use crate::dictionary::codec;
use crate::dictionary::interpret::{UNKNOWN_LABEL, degrade};
use crate::model::{Quality, Reading, Value};

impl Call<'_> {
    pub(super) fn mail(&self) -> (u8, u8, String) {
        let bytes = self.bytes();
        (bytes[0], bytes[1], codec::text(&bytes[2..]))
    }

    /// Adds the function byte, where `labels` names the functions from 1.
    pub(super) fn add_function(&mut self, mailbox: &str, labels: &[&str]) {
        let function = self.bytes()[0];
        let label = labels.get(usize::from(function).wrapping_sub(1));
        self.add_number(&format!("{mailbox} function"), 0..1).label = Some((*label.unwrap_or(&UNKNOWN_LABEL)).into());
        if label.is_none() {
            self.out_of_range(
                format!("the {mailbox} mailbox has no function {function}"),
                format!("Use 1 to {}.", labels.len()),
            );
            self.add_raw(0, "unknown function");
        }
    }

    /// Adds a value taken from the text of the message.
    fn add_field(&mut self, name: &str, reading: Reading) -> &mut Value {
        let (address, length) = (self.span.start, self.bytes().len());
        let value = self.add(name, reading, 2..length);
        value.address = Some(address);
        value
    }

    pub(super) fn add_text(&mut self, name: &str, text: &str, longest: usize) {
        self.add_field(name, Reading::Text(text.to_owned()));
        self.check_length(name, text, longest);
        if !text.chars().all(|c| matches!(c, ' '..='~')) {
            self.out_of_range(format!("the {name} is not plain ASCII"), "Send only printable ASCII characters.");
        }
    }

    pub(super) fn check_length(&mut self, name: &str, text: &str, longest: usize) {
        if text.chars().count() > longest {
            self.out_of_range(format!("the {name} has over {longest} characters"), "Shorten it.");
        }
    }

    /// Adds the number that `text` spells, and gives it.
    pub(super) fn add_decimal(&mut self, name: &str, text: &str, unit: Option<&str>) -> Option<f64> {
        let number = text.trim().parse().ok().filter(|number: &f64| number.is_finite());
        let value = self.add_field(name, number.map_or(Reading::Invalid, Reading::Number));
        value.unit = unit.map(Into::into);
        if number.is_none() {
            degrade(value, Quality::Invalid, &format!("\"{text}\" is no number"));
            self.out_of_range(format!("the {name} is no number"), "Send digits with a decimal point, such as 5.22.");
        }
        number
    }

    pub(super) fn out_of_range(&mut self, message: impl Into<String>, advice: impl Into<String>) {
        self.breaches.push(warning(breach::OUT_OF_RANGE, message, advice));
    }
}

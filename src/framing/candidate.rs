//! Every way in which the bytes at one offset can be read as a frame.

use super::fields;
use crate::model::is_glitch;
use crate::protocol::{Gist, Message, Pdu, Protocol, Quirks, Role, ascii, crc, function_name, lsi_tty, pdu, rtu};

const ROLES: [Role; 2] = [Role::Request, Role::Response];
const LONGEST_FREE: usize = 256;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Form {
    /// RTU by the grammar, with so many bits of evidence in its fields.
    Sound(i32),
    /// RTU by the grammar, with fields that the standard forbids.
    Illegal,
    /// RTU with a length that the standard leaves open, so only the CRC finds its end.
    Private,
    /// The same, where the standard gives another layout or knows no such function.
    Foreign,
    /// A line of text that its checksum vouches for, with so many bits of evidence in its fields.
    Checked(i32),
    /// A short line of text with no checksum.
    Unchecked,
}

impl Form {
    pub fn is_free(self) -> bool {
        matches!(self, Self::Private | Self::Foreign)
    }
}

/// Tells copies of a frame from other frames. Final zeros are left out, since the CRC cannot see them.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Print {
    pub head: u64,
    tail: [u8; 2],
    length: usize,
}

impl Print {
    #[inline(always)]
    pub fn of(bytes: &[u8]) -> Self {
        let length = bytes.iter().rposition(|&byte| byte != 0).map_or(0, |last| last + 1);
        let checksum_end = if bytes.ends_with(b"\r\n") && bytes[0] == b':' { length - 2 } else { length };
        let head = bytes.first_chunk().copied().unwrap_or_else(|| {
            let mut head = [0; 8];
            head[..bytes.len()].copy_from_slice(bytes);
            head
        });
        Self { head: u64::from_le_bytes(head), tail: *bytes[..checksum_end].last_chunk().unwrap_or(&[0; 2]), length }
    }
}

#[derive(Debug, Clone, Copy)]
pub struct Candidate {
    pub length: usize,
    pub role: Role,
    pub form: Form,
    pub quirks: Quirks,
    pub gist: Gist,
    pub print: Print,
    /// Its end has not arrived. `length` is what has.
    pub open: bool,
    /// A request to which no reply is due.
    pub one_way: bool,
    /// It passes the CRC with its last byte left off, too.
    pub padded: bool,
}

impl Candidate {
    /// `body` is the PDU's bytes.
    #[inline(always)]
    fn modbus(bytes: &[u8], protocol: Protocol, unit: u8, body: &[u8], role: Role, pdu: &Pdu<'_>, form: Form) -> Self {
        let code = body[0];
        let broadcast = unit == 0 && role == Role::Request && !pdu::only_reads(code);
        let mut quirks = Quirks::empty();
        quirks.set(Quirks::ADDRESS_ZERO, unit == 0 && !broadcast);
        quirks.set(Quirks::RESERVED_ADDRESS, unit > 247);
        quirks.set(Quirks::FOREIGN_SHAPE, form == Form::Foreign);
        Self {
            length: bytes.len(),
            role,
            form,
            quirks: quirks | pdu::size_quirks(pdu),
            gist: Gist::new(protocol, unit, code, role, pdu),
            print: Print::of(bytes),
            open: false,
            one_way: broadcast || body.starts_with(pdu::FORCE_LISTEN_ONLY),
            padded: false,
        }
    }

    /// An RTU frame that follows the grammar.
    #[inline(always)]
    pub fn shaped(frame: &[u8], role: Role, pdu: &Pdu<'_>) -> Self {
        let form = fields::evidence(frame[1], role, pdu).map_or(Form::Illegal, Form::Sound);
        Self::modbus(frame, Protocol::Rtu, frame[0], &frame[1..], role, pdu, form)
    }

    /// Whether its bytes alone leave its role open.
    pub fn fits_either_role(&self) -> bool {
        self.gist.is_mirrored() || self.form.is_free()
    }

    #[inline(always)]
    pub fn message(&self, bytes: &[u8]) -> Message {
        match self.gist.protocol {
            Protocol::LsiTty => Message::lsi_tty(bytes, self.role, self.gist.unit, self.gist.function),
            Protocol::Ascii => {
                let (_, decoded) = ascii::frame(bytes).expect("the line was parsed when it became a candidate");
                Message::ascii(bytes, &decoded, self.role, self.quirks)
            }
            _ => Message::rtu(bytes, self.role, self.quirks),
        }
    }
}

/// Finds the candidates at the front of some bytes.
pub struct Finder<'a> {
    pub found: &'a mut Vec<Candidate>,
    /// More bytes may follow, so frames that have only begun count too.
    pub unfinished: bool,
}

impl Finder<'_> {
    /// The frames whose ends follow from a grammar.
    #[inline]
    pub fn by_grammar(&mut self, input: &[u8]) {
        let [first, code, ..] = *input else { return };
        if function_name(code).is_some() {
            for role in ROLES {
                self.rtu(input, role, Quirks::empty());
                match (code, role, input.get(2)) {
                    (1..=4, Role::Response, Some(0)) => self.rtu(input, role, Quirks::WIDE_BYTE_COUNT),
                    (15 | 16, Role::Request, _) => {
                        self.rtu(input, role, Quirks::NO_BYTE_COUNT);
                        self.rtu(input, role, Quirks::WIDE_BYTE_COUNT);
                    }
                    _ => {}
                }
            }
        } else if code >= pdu::EXCEPTION_BIT {
            self.rtu(input, Role::Response, Quirks::empty());
        } else if first == b':' {
            self.ascii(input);
        } else if lsi_tty::can_begin(first) {
            self.lsi_tty(input);
        }
    }

    fn rtu(&mut self, input: &[u8], role: Role, dialect: Quirks) {
        let (frame, shape) = match rtu::shape(input, role, dialect) {
            Ok((rest, shape)) => (&input[..input.len() - rest.len()], shape),
            Err(nom::Err::Incomplete(_)) if self.unfinished => return self.begun_rtu(input, role, dialect),
            Err(_) => return,
        };
        if frame.len() > rtu::LONGEST {
            return;
        }
        let checksum = match crc::checksum(&frame[..frame.len() - 2]) {
            computed if computed == shape.checksum => Quirks::empty(),
            computed if computed.swap_bytes() == shape.checksum => Quirks::CRC_SWAPPED,
            _ if shape.checksum == 0 => Quirks::CRC_MISSING,
            _ => return,
        };
        let mut candidate = Candidate::shaped(frame, role, &shape.pdu);
        candidate.quirks |= dialect | checksum;
        // One leniency to a frame: two at once would let damage pass.
        if candidate.form != Form::Illegal || (dialect | checksum).is_empty() {
            self.found.push(candidate);
        }
    }

    /// Reads the header of an unfinished frame, by parsing it with zeros in place of what is missing.
    fn begun_rtu(&mut self, input: &[u8], role: Role, dialect: Quirks) {
        let mut padded = [0; rtu::LONGEST];
        let Some(front) = padded.get_mut(..input.len()) else { return };
        front.copy_from_slice(input);
        if input.len() == 2 && input[1] == 43 {
            padded[2] = 14;
        }
        let Ok((_, shape)) = rtu::shape(&padded, role, dialect) else { return };
        let mut candidate = Candidate { open: true, ..Candidate::shaped(input, role, &shape.pdu) };
        candidate.quirks |= dialect;
        if input.len() < fields::header_length(input[1], role) + usize::from(!dialect.is_empty()) {
            (candidate.form, candidate.gist) = (Form::Sound(5), candidate.gist.vague());
        }
        if candidate.form != Form::Illegal || dialect.is_empty() {
            self.found.push(candidate);
        }
    }

    /// The frames that only their CRC delimits. Slow, and right by chance once in 256 tries, so
    /// the search asks only where a frame is likely to begin.
    pub fn by_checksum(&mut self, input: &[u8]) {
        // FF FF clears the CRC register, after which any run of zeros passes.
        if input.len() < 2 || input.starts_with(&[0xFF, 0xFF]) {
            return;
        }
        let mut running = crc::Running::default();
        let mut passes_in_a_row = 0;
        for (index, &byte) in input.iter().take(LONGEST_FREE).enumerate() {
            passes_in_a_row = if running.push(byte) { passes_in_a_row + 1 } else { 0 };
            if (1..=3).contains(&passes_in_a_row) && index + 1 >= rtu::SHORTEST {
                let frame = &input[..=index];
                if !frame.iter().copied().all(is_glitch) {
                    self.free(frame, false, passes_in_a_row > 1);
                }
            }
        }
        if self.unfinished && input.len() < LONGEST_FREE {
            self.free(input, true, false);
        }
    }

    fn free(&mut self, frame: &[u8], open: bool, padded: bool) {
        let body = &frame[1..frame.len() - if open { 0 } else { 2 }];
        for role in ROLES {
            let (form, dialect) = match (body, role) {
                ([17, ..], Role::Response) => (Form::Private, Quirks::NO_BYTE_COUNT),
                ([8, 0, 0, ..] | [43, 13, ..], _) => (Form::Private, Quirks::empty()),
                _ if pdu::is_private(body[0]) => (Form::Private, Quirks::empty()),
                _ => (Form::Foreign, Quirks::empty()),
            };
            let pdu = if open { Pdu::Opaque(&[]) } else { pdu::interpret(body, role, dialect) };
            let candidate = Candidate::modbus(frame, Protocol::Rtu, frame[0], body, role, &pdu, form);
            self.found.push(Candidate { open, padded, quirks: candidate.quirks | dialect, ..candidate });
        }
    }

    fn ascii(&mut self, input: &[u8]) {
        let (line, decoded) = match ascii::frame(input) {
            Ok((rest, decoded)) => (&input[..input.len() - rest.len()], decoded),
            Err(error) => return self.begun_text(input, Protocol::Ascii, &error),
        };
        let (unit, body) = (decoded[0], &decoded[1..]);
        let readings = ROLES.map(|role| (role, pdu::interpret(body, role, Quirks::empty())));
        let any_shaped = readings.iter().any(|(_, pdu)| !matches!(pdu, Pdu::Opaque(_)));
        for (role, pdu) in readings {
            if !any_shaped || !matches!(pdu, Pdu::Opaque(_)) {
                let form = Form::Checked(fields::evidence(body[0], role, &pdu).unwrap_or(-8));
                let mut candidate = Candidate::modbus(line, Protocol::Ascii, unit, body, role, &pdu, form);
                candidate.quirks.set(Quirks::FOREIGN_SHAPE, !any_shaped && !pdu::is_private(body[0]));
                self.found.push(candidate);
            }
        }
    }

    fn lsi_tty(&mut self, input: &[u8]) {
        let (line, head) = match lsi_tty::head(input) {
            Ok((rest, head)) => (&input[..input.len() - rest.len()], head),
            Err(error) => return self.begun_text(input, Protocol::LsiTty, &error),
        };
        let damaged = !head.checked && head.role == Role::Response && line.contains(&b'[');
        if !damaged {
            let (unit, command) = (head.unit.unwrap_or(0), head.command.unwrap_or(0));
            let gist = Gist::new(Protocol::LsiTty, unit, command, head.role, &Pdu::Opaque(line));
            let form = if head.checked { Form::Checked(0) } else { Form::Unchecked };
            self.found.push(text(line, head.role, form, gist));
        }
    }

    fn begun_text(&mut self, input: &[u8], protocol: Protocol, error: &nom::Err<()>) {
        if self.unfinished && error.is_incomplete() {
            let gist = Gist::new(protocol, 0, 0, Role::Response, &Pdu::Opaque(input));
            self.found.push(Candidate { open: true, ..text(input, Role::Response, Form::Checked(0), gist) });
        }
    }
}

fn text(line: &[u8], role: Role, form: Form, gist: Gist) -> Candidate {
    let (quirks, print) = (Quirks::empty(), Print::of(line));
    Candidate { length: line.len(), role, form, quirks, gist, print, open: false, one_way: false, padded: false }
}

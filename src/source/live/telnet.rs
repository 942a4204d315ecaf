//! The client's side of RFC 2217, as a state machine.
//!
//! A server in raw mode would pass our commands on to the line. So nothing is sent unless the server
//! opens the connection with a Telnet offer of its own, and from then on nothing but commands.

use std::mem;

use super::tap::Heard;
use crate::model::{CharFormat, LineSettings, NoticeKind, Parity};

const IAC: u8 = 255;
const DONT: u8 = 254;
const DO: u8 = 253;
const WONT: u8 = 252;
const WILL: u8 = 251;
const BEGIN: u8 = 250;
const END: u8 = 240;

const BINARY: u8 = 0;
const ECHO: u8 = 1;
const NO_GO_AHEAD: u8 = 3;
const COM_PORT: u8 = 44;
const AGREEABLE: [u8; 3] = [BINARY, NO_GO_AHEAD, COM_PORT];

const BAUD: u8 = 1;
const DATA_BITS: u8 = 2;
const PARITY: u8 = 3;
const STOP_BITS: u8 = 4;
const CONTROL: u8 = 5;
const LINE_STATE: u8 = 6;
const LINE_STATE_MASK: u8 = 10;
/// The server's form of a command is this much higher.
const REPLY: u8 = 100;

/// Values of [`CONTROL`]. With flow control on, the server itself would send XOFF or raise RTS.
const NO_FLOW_CONTROL: u8 = 1;
const DTR_OFF: u8 = 9;
const RTS_OFF: u8 = 12;
/// The bits of [`LINE_STATE`] for overrun, parity, framing and break.
const ERROR_BITS: u8 = 0b1_1110;
/// Numbered from 1 on the wire.
const PARITIES: [Parity; 3] = [Parity::None, Parity::Odd, Parity::Even];
/// Longer than any sub-negotiation that we act on; the rest of one is dropped.
const LONGEST_COMMAND: usize = 16;

#[derive(Debug)]
pub struct Telnet {
    state: State,
    wanted: Option<LineSettings>,
    /// The verb and option of each thing that we have said, so that nothing is said twice.
    said: Vec<[u8; 2]>,
    configured: bool,
    /// The opening bytes, or the sub-negotiation in progress.
    held: Vec<u8>,
    /// What the server has confirmed of baud, data bits, parity and stop bits.
    confirmed: [Option<u32>; 4],
    outgoing: Vec<u8>,
}

#[derive(Debug, Clone, Copy, PartialEq)]
enum State {
    Opening,
    /// The server does not speak Telnet.
    Raw,
    Data,
    Command,
    Option(u8),
    Subnegotiation,
    SubnegotiationCommand,
}

impl Telnet {
    /// With no settings, the server is only asked for its own.
    pub fn new(wanted: Option<LineSettings>) -> Self {
        let (said, held, outgoing) = Default::default();
        Self { state: State::Opening, wanted, said, configured: false, held, confirmed: [None; 4], outgoing }
    }

    /// Returns the commands to send.
    pub fn receive(&mut self, received: &[u8], heard: &mut Heard) -> Vec<u8> {
        for &byte in received {
            self.state = self.next_state(byte, heard);
        }
        mem::take(&mut self.outgoing)
    }

    /// Returns the commands to send.
    pub fn retune(&mut self, settings: LineSettings) -> Vec<u8> {
        self.wanted = Some(settings);
        if self.configured {
            self.send_settings();
        }
        mem::take(&mut self.outgoing)
    }

    fn next_state(&mut self, byte: u8, heard: &mut Heard) -> State {
        match (self.state, byte) {
            (State::Opening, _) => self.open(byte, heard),
            (State::Data, IAC) => State::Command,
            (State::Raw | State::Data, _) | (State::Command, IAC) => {
                heard.bytes.push(byte);
                if self.state == State::Raw { State::Raw } else { State::Data }
            }
            (State::Command, WILL..=DONT) => State::Option(byte),
            (State::Command, BEGIN) => State::Subnegotiation,
            (State::Command, _) => State::Data,
            (State::Option(verb), _) => {
                self.negotiate(verb, byte, heard);
                State::Data
            }
            (State::Subnegotiation, IAC) => State::SubnegotiationCommand,
            (State::Subnegotiation, _) | (State::SubnegotiationCommand, IAC) => {
                if self.held.len() < LONGEST_COMMAND {
                    self.held.push(byte);
                }
                State::Subnegotiation
            }
            (State::SubnegotiationCommand, _) => {
                let command = mem::take(&mut self.held);
                self.obey(&command, heard);
                State::Data
            }
        }
    }

    fn open(&mut self, byte: u8, heard: &mut Heard) -> State {
        self.held.push(byte);
        match self.held[..] {
            [IAC] | [IAC, WILL | DO] => State::Opening,
            [IAC, verb, BINARY | ECHO | NO_GO_AHEAD | COM_PORT] => {
                self.held.clear();
                for offer in [[WILL, COM_PORT], [WILL, BINARY], [DO, BINARY]] {
                    self.say(offer);
                }
                self.negotiate(verb, byte, heard);
                State::Data
            }
            _ => {
                heard.bytes.append(&mut self.held);
                let news = "the server did not open with Telnet, so it is read as tcp:// and keeps its own settings";
                heard.notices.push(NoticeKind::Status(news.into()));
                State::Raw
            }
        }
    }

    fn negotiate(&mut self, verb: u8, option: u8, heard: &mut Heard) {
        let agreeable = AGREEABLE.contains(&option);
        match verb {
            WILL => self.say([if agreeable { DO } else { DONT }, option]),
            DO => self.say([if agreeable { WILL } else { WONT }, option]),
            DONT if option == COM_PORT => {
                heard
                    .notices
                    .push(NoticeKind::Status("the server refuses RFC 2217, so it keeps its own settings".into()));
            }
            _ => {}
        }
        if [verb, option] == [DO, COM_PORT] && !mem::replace(&mut self.configured, true) {
            for value in [NO_FLOW_CONTROL, RTS_OFF, DTR_OFF] {
                self.command(CONTROL, &[value]);
            }
            self.command(LINE_STATE_MASK, &[ERROR_BITS]);
            self.send_settings();
        }
    }

    fn say(&mut self, words: [u8; 2]) {
        if !self.said.contains(&words) {
            self.said.push(words);
            self.outgoing.extend([IAC, words[0], words[1]]);
        }
    }

    fn send_settings(&mut self) {
        // Zero asks for a setting and leaves it alone.
        let (baud, format) = self.wanted.map_or((0, [0; 3]), |LineSettings { baud, format }| {
            let parity = PARITIES.iter().take_while(|&&parity| parity != format.parity).count() as u8 + 1;
            (baud, [format.data_bits, parity, format.stop_bits])
        });
        self.confirmed = [None; 4];
        self.command(BAUD, &baud.to_be_bytes());
        for (command, value) in [DATA_BITS, PARITY, STOP_BITS].into_iter().zip(format) {
            self.command(command, &[value]);
        }
    }

    fn command(&mut self, command: u8, value: &[u8]) {
        self.outgoing.extend([IAC, BEGIN, COM_PORT, command]);
        for &byte in value {
            self.outgoing.extend(std::iter::repeat_n(byte, if byte == IAC { 2 } else { 1 }));
        }
        self.outgoing.extend([IAC, END]);
    }

    fn obey(&mut self, command: &[u8], heard: &mut Heard) {
        let [COM_PORT, reply, value @ ..] = command else { return };
        match (reply.wrapping_sub(REPLY), value) {
            (setting @ BAUD..=STOP_BITS, [_] | [_, _, _, _]) => {
                let number = value.iter().fold(0, |number, &byte| number << 8 | u32::from(byte));
                self.confirmed[usize::from(setting - BAUD)] = Some(number);
                heard.settings = self.settings().or(heard.settings);
            }
            (LINE_STATE, [state]) if state & ERROR_BITS != 0 => {
                let [overrun, parity, framing, breaks] = [1, 2, 3, 4].map(|bit| u32::from(state >> bit & 1));
                heard.notices.push(NoticeKind::LineErrors { framing, parity, overrun, breaks });
            }
            _ => {}
        }
    }

    fn settings(&self) -> Option<LineSettings> {
        let [Some(baud @ 1..), Some(data @ 5..=8), Some(parity @ 1..=3), Some(stop @ 1..=2)] = self.confirmed else {
            return None;
        };
        Some(LineSettings::new(baud, CharFormat::new(data as u8, PARITIES[parity as usize - 1], stop as u8)))
    }
}

/// Whether a server would pass any of `sent` on to its line.
#[cfg(any(test, feature = "internals"))]
pub fn carries_data(sent: &[u8]) -> bool {
    let (mut server, mut line) = (Telnet { state: State::Data, ..Telnet::new(None) }, Heard::default());
    server.receive(sent, &mut line);
    !line.bytes.is_empty() || server.state != State::Data
}

#[cfg(test)]
mod tests {
    use super::*;

    fn bytewise(telnet: &mut Telnet, received: &[u8]) -> (Heard, Vec<u8>) {
        let mut heard = Heard::default();
        let sent = received.iter().flat_map(|&byte| telnet.receive(&[byte], &mut heard)).collect();
        (heard, sent)
    }

    fn reply(command: u8, value: &[u8]) -> Vec<u8> {
        [&[IAC, BEGIN, COM_PORT, REPLY + command], value, &[IAC, END]].concat()
    }

    #[test]
    fn a_server_that_does_not_open_with_telnet_is_sent_nothing_and_loses_no_byte() {
        for opening in [&[1, 3][..], &[IAC, IAC], &[IAC, DO, 0x80]] {
            let received = [opening, &[IAC, DO, COM_PORT, IAC, IAC]].concat();
            let mut telnet = Telnet::new(None);
            let (heard, sent) = bytewise(&mut telnet, &received);
            assert_eq!((heard.bytes, heard.notices.len()), (received, 1));
            assert_eq!([sent, telnet.retune(LineSettings::new(9600, CharFormat::N81))], [[0; 0]; 2]);
        }
    }

    #[test]
    fn settings_go_out_as_commands_and_the_lines_are_released() {
        let mut telnet = Telnet::new(Some(LineSettings::new(0x1FF, CharFormat::E81)));
        let (_, sent) = bytewise(&mut telnet, &[IAC, WILL, ECHO, IAC, DO, COM_PORT, IAC, DO, COM_PORT]);
        let count = |part: &[u8]| sent.windows(part.len()).filter(|window| *window == part).count();
        for part in
            [&[BAUD, 0, 0, 1, IAC, IAC, IAC, END][..], &[COM_PORT, PARITY, 3], &[CONTROL, RTS_OFF], &[DONT, ECHO]]
        {
            assert_eq!(count(part), 1, "{part:?}");
        }
        assert!(!carries_data(&sent) && carries_data(&[IAC, IAC]));
    }

    #[test]
    fn data_settings_and_errors_are_told_apart() {
        let received = [
            vec![IAC, DO, COM_PORT, 1, IAC, IAC],
            reply(BAUD, &19_200u32.to_be_bytes()),
            reply(DATA_BITS, &[8]),
            reply(PARITY, &[3]),
            reply(STOP_BITS, &[1]),
            reply(LINE_STATE, &[0b0110_1000]),
            vec![2],
        ];
        let expected = Heard {
            bytes: vec![1, 0xFF, 2],
            damaged: Vec::new(),
            notices: vec![NoticeKind::LineErrors { framing: 1, parity: 0, overrun: 0, breaks: 0 }],
            settings: Some(LineSettings::new(19_200, CharFormat::E81)),
        };
        assert_eq!(bytewise(&mut Telnet::new(None), &received.concat()).0, expected);
    }
}

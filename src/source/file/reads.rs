//! The `.reads` text recording: `# line 9600 8E1`, then the time and the bytes of each read.

use anyhow::{Context, Result, bail};

use super::evidence;
use super::input::Input;
use super::lines::{Ending, Lines};
use super::reader::{Account, Reader, Shared, counted};
use crate::model::{Channel, Event, LineSettings, Notice, NoticeKind, Read, Timestamp};

const LONGEST_LINE: usize = 2 << 20;
const SEPARATORS: [char; 4] = [' ', '\t', ';', '\u{a0}'];

/// Whether text that begins with `head` is such a recording.
pub fn is_reads(head: &str) -> bool {
    let mut lines = head.split(['\r', '\n']).map(str::trim).filter(|line| !line.is_empty());
    if lines.clone().take(8).any(|line| settings_of(line).is_some()) {
        // Other logs may borrow the heading, but not the time that begins each line.
        let mut data = lines.filter(|line| !line.starts_with('#')).peekable();
        return data.peek().is_none() || data.take(8).any(|line| read_of(line, true).is_some());
    }
    let is_plain = |line: &str| {
        line.split_once(SEPARATORS).is_some_and(|(_, digits)| !digits.trim_start().contains(SEPARATORS))
            && read_of(line, true).is_some_and(|read| !read.bytes.is_empty() && !is_network(&read.bytes))
    };
    // The head may end anywhere in a line.
    let last = lines.next_back().filter(|line| is_plain(line));
    let data = lines.filter(|line| !line.starts_with('#')).chain(last);
    data.clone().all(is_plain) && data.clone().any(|line| line.contains(['.', ',']))
}

/// What `tshark -T fields` prints of Modbus/TCP has the same two columns.
fn is_network(bytes: &[u8]) -> bool {
    evidence::adu(bytes).is_some_and(|adu| adu.length == bytes.len()) && evidence::rtu_frame(bytes).is_none()
}

pub struct Reads {
    lines: Lines,
    channel: Channel,
    announced: bool,
    latest: Option<Timestamp>,
    count: u64,
    skipped: u64,
    first_skipped: Option<u64>,
    cut: bool,
}

impl Reads {
    pub fn new(input: Input) -> Self {
        Self {
            lines: Lines::new(input, LONGEST_LINE),
            channel: Channel::default(),
            announced: false,
            latest: None,
            count: 0,
            skipped: 0,
            first_skipped: None,
            cut: false,
        }
    }

    fn skip(&mut self, shared: &mut Shared) {
        self.skipped += 1;
        self.first_skipped.get_or_insert(self.lines.number);
        if self.count > 0 {
            let cause = format!("line {} of the recording cannot be read", self.lines.number);
            let kind = NoticeKind::Loss { bytes: None, cause };
            shared.events.push_back(Event::Notice(Notice { time: self.latest, kind }));
        }
    }
}

impl Reader for Reads {
    fn advance(&mut self, shared: &mut Shared) -> Result<bool> {
        let number = self.lines.number + 1;
        let Some((line, ending)) = self.lines.next()? else { return Ok(false) };
        if ending == Ending::Limit {
            bail!("line {number} is longer than the limit of {} MiB: split it into shorter reads", LONGEST_LINE >> 20);
        }
        let line = line.trim_matches(|c: char| c.is_whitespace() || c == '\u{feff}' || c == '\u{1a}');
        if let Some(settings) = settings_of(line) {
            self.channel.settings = Some(settings.with_context(|| format!("line {number}"))?);
            self.announced = false;
        } else if let Some(read) = read_of(line, ending == Ending::FileEnd) {
            self.cut = ending == Ending::FileEnd && read_of(line, false).is_none();
            if !std::mem::replace(&mut self.announced, true) {
                shared.events.push_back(Event::Channel(self.channel.clone()));
            }
            if !read.bytes.is_empty() {
                self.count += 1;
                self.latest = read.time;
                shared.events.push_back(Event::Read(read));
            }
        } else if !line.is_empty() && !line.starts_with('#') {
            self.skip(shared);
        }
        Ok(true)
    }

    fn is_idle(&mut self) -> Result<bool> {
        Ok(self.lines.is_idle()?)
    }

    fn account(&self) -> Account {
        let settings = self.channel.settings.map(|settings| format!(" at {settings}")).unwrap_or_default();
        let (reads, skipped) = (counted(self.count, "read"), counted(self.skipped, "line"));
        let unreadable = self.first_skipped.map(|line| format!("line {line} is not a time in seconds followed by hex"));
        Account {
            description: format!(".reads recording{settings}, {reads}, {skipped} skipped"),
            why_empty: unreadable.clone().unwrap_or("it has no reads; the line was silent or not connected".into()),
            warnings: unreadable
                .into_iter()
                .chain(self.cut.then(|| "it is cut short in its last line".into()))
                .collect(),
            may_be_silent: self.skipped == 0,
        }
    }
}

/// `None` unless the line begins like `# line 9600 8E1`. Any other comment may begin with the word.
fn settings_of(line: &str) -> Option<Result<LineSettings>> {
    let mut words = line.strip_prefix('#')?.split(SEPARATORS).filter(|word| !word.is_empty());
    words.next().filter(|word| word.eq_ignore_ascii_case("line"))?;
    let baud = words.next()?.parse::<u32>().ok()?;
    let format = words.next().filter(|word| word.starts_with(|c: char| c.is_ascii_digit()))?;
    Some(match format.parse() {
        Ok(format) if baud > 0 => Ok(LineSettings::new(baud, format)),
        Ok(_) => Err(anyhow::anyhow!("the rate is 0: give the line's own, as in `# line 9600 8E1`")),
        Err(refusal) => Err(anyhow::Error::msg(refusal)),
    })
}

/// Half a byte at the end is let pass on a line that `may_be_cut`.
fn read_of(line: &str, may_be_cut: bool) -> Option<Read> {
    let mut words = line.split(SEPARATORS).filter(|word| !word.is_empty()).peekable();
    let time = Timestamp::from_nanos(nanoseconds(words.next()?)?);
    let mut bytes = Vec::new();
    while let Some(word) = words.next().filter(|word| !word.starts_with('#')) {
        let whole = if may_be_cut && words.peek().is_none() { word.len() & !1 } else { word.len() };
        let filled = bytes.len();
        bytes.resize(filled + whole / 2, 0);
        if whole > 0 {
            faster_hex::hex_decode(&word.as_bytes()[..whole], &mut bytes[filled..]).ok()?;
        }
    }
    Some(Read::new(Some(time), bytes))
}

/// Seconds with a decimal point or comma, read exactly: a float would round today's dates.
pub fn nanoseconds(seconds: &str) -> Option<i64> {
    if seconds.contains(['e', 'E']) {
        let seconds: f64 = seconds.replace(',', ".").parse().ok()?;
        return (seconds.abs() < 9e9).then(|| (seconds * 1e9).round() as i64);
    }
    let unsigned = seconds.strip_prefix(['-', '+']).unwrap_or(seconds);
    let (whole, fraction) = unsigned.split_once(['.', ',']).unwrap_or((unsigned, ""));
    if whole.len() + fraction.len() == 0 || !whole.bytes().chain(fraction.bytes()).all(|byte| byte.is_ascii_digit()) {
        return None;
    }
    let mut digits = whole.bytes().chain(fraction.bytes().chain(std::iter::repeat(b'0')).take(9));
    let nanos = digits.try_fold(0i64, |sum, digit| sum.checked_mul(10)?.checked_add(i64::from(digit - b'0')))?;
    Some(if seconds.starts_with('-') { -nanos } else { nanos })
}

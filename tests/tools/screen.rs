//! The screen, listening to mbpoll and pymodbus.

use crate::bus::Bus;
use crate::terminal::Terminal;

#[test]
fn the_values_that_mbpoll_prints_are_on_the_screen_by_name() {
    let bus = Bus::start();
    let mut terminal = Terminal::run(&mut bus.live("--write saved"), (140, 40));
    terminal.wait_for("Listening");
    let printed = bus.poll("-t 4 -r 0 -c 3", &[]);
    assert_eq!(printed, ["2301", "4998", "31337"]);
    terminal.press("3");
    for (name, value) in ["voltage", "frequency", "pulses"].into_iter().zip(printed) {
        terminal.wait_until(name, |terminal| {
            let shown = terminal.emulator().screen().contents();
            shown.lines().any(|row| [name, &value].iter().all(|part| row.split_whitespace().any(|word| word == *part)))
        });
    }
    assert!(terminal.press("q").finish().success());
    assert_eq!(bus.tap().sent(), [0; 0]);
}

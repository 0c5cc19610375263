//! The progress bar, which is drawn only on a terminal.

use std::io::{IsTerminal, Write, stderr};

const BAR_WIDTH: usize = 24;
const LABEL_WIDTH: usize = 44;
const ERASE_LINE: &str = "\r\x1b[K";

/// Redraws the bar, filled to a fraction.
pub fn show(fraction: f64, label: &str) {
    let filled = (fraction.clamp(0.0, 1.0) * BAR_WIDTH as f64) as usize;
    let label: String = label.chars().filter(|character| !character.is_control()).take(LABEL_WIDTH).collect();
    draw(&format!("[{:<BAR_WIDTH$}] {:3.0}% {label}", "=".repeat(filled), fraction * 100.0));
}

/// Removes the bar.
pub fn erase() {
    draw("");
}

fn draw(line: &str) {
    if stderr().is_terminal() {
        _ = stderr().write_all(format!("{ERASE_LINE}{line}").as_bytes());
    }
}

//! The interactive prompt and the debugger, typed at through a real pseudo-terminal.

pub mod support;

use std::fs::{self, File};
use std::io::{Read, Write};
use std::os::fd::FromRawFd;
use std::os::unix::process::CommandExt;
use std::path::Path;
use std::process::Child;
use std::sync::mpsc::{Receiver, channel};
use std::time::{Duration, Instant};

use support::{folder, hotloop};

const PATIENCE: Duration = Duration::from_secs(30);
/// More than this is a program that keeps repeating itself.
const MAX_UNREAD: usize = 1 << 16;
const UP: &str = "\x1bOA";
const LEFT: &str = "\x1bOD";
const BACKSPACE: &str = "\x7f";
const CONTROL_A: &str = "\x01";
const CONTROL_C: &str = "\x03";
const CONTROL_D: &str = "\x04";
/// The editor turns bracketed paste on when it is ready for keys.
const READY: &str = "\x1b[?2004h";

/// hotloop on a terminal of its own.
struct Terminal {
    child: Child,
    keyboard: File,
    screen: Receiver<Vec<u8>>,
    /// What has been shown since the last text that was waited for.
    unread: String,
}

impl Terminal {
    fn start(home: &Path, arguments: &[&str], variables: &[(&str, &str)]) -> Terminal {
        let (mut master, mut slave) = (0, 0);
        let size = libc::winsize { ws_row: 40, ws_col: 120, ws_xpixel: 0, ws_ypixel: 0 };
        // SAFETY: the pointers are to locals, and the new descriptors have no other owner.
        let (keyboard, slave) = unsafe {
            assert_eq!(libc::openpty(&mut master, &mut slave, std::ptr::null_mut(), std::ptr::null(), &size), 0);
            (File::from_raw_fd(master), File::from_raw_fd(slave))
        };
        // Clones are not inherited by the children of other tests, which would keep this terminal open.
        let [keyboard, slave] = [keyboard, slave].map(|end| end.try_clone().unwrap());
        let mut command = hotloop(arguments);
        command.current_dir(home).env("HOME", home).env("TERM", "xterm").env("NO_COLOR", "1").env("PAGER", "/bin/cat");
        command.envs(variables.iter().copied()).stdin(slave);
        // SAFETY: these calls are allowed between `fork` and `exec`. A shell's background job ignores SIGINT.
        unsafe {
            command.pre_exec(|| {
                libc::signal(libc::SIGINT, libc::SIG_DFL);
                if libc::login_tty(0) == 0 { Ok(()) } else { Err(std::io::Error::last_os_error()) }
            })
        };
        let (mut display, (sender, screen)) = (keyboard.try_clone().unwrap(), channel());
        std::thread::spawn(move || {
            let mut chunk = [0; 4096];
            while let Ok(count @ 1..) = display.read(&mut chunk)
                && sender.send(chunk[..count].to_vec()).is_ok()
            {}
        });
        Terminal { child: command.spawn().unwrap(), keyboard, screen, unread: String::new() }
    }

    fn wait_for(&mut self, text: &str) -> &mut Terminal {
        let start = Instant::now();
        while !self.unread.contains(text) {
            let chunk = PATIENCE.checked_sub(start.elapsed()).and_then(|left| self.screen.recv_timeout(left).ok());
            let chunk = chunk.filter(|_| self.unread.len() < MAX_UNREAD);
            let chunk = chunk.unwrap_or_else(|| panic!("{text:?} never came after {:?}", self.unread));
            self.unread += &String::from_utf8_lossy(&chunk);
        }
        self.unread = self.unread.split_once(text).unwrap().1.into();
        self
    }

    fn press(&mut self, keys: &str) -> &mut Terminal {
        self.keyboard.write_all(keys.as_bytes()).unwrap();
        self
    }

    /// Types at the editor's next prompt, and waits for the answer.
    fn ask(&mut self, keys: &str, answer: &str) -> &mut Terminal {
        self.wait_for(READY).press(keys).wait_for(answer)
    }

    fn status(&mut self) -> Option<i32> {
        let start = Instant::now();
        while self.child.try_wait().unwrap().is_none() {
            assert!(start.elapsed() < PATIENCE, "it is still running");
            std::thread::sleep(Duration::from_millis(5));
        }
        self.child.wait().unwrap().code()
    }
}

impl Drop for Terminal {
    fn drop(&mut self) {
        _ = self.child.kill();
        _ = self.child.wait();
    }
}

#[test]
fn lines_are_edited_completed_and_pasted() {
    let mut terminal = Terminal::start(&folder("editing", &[]), &[], &[]);
    terminal.wait_for("(hotloop ");
    terminal.ask("6 * 7\r", "42\r\n").ask("_ + 1\r", "43\r\n");
    terminal.ask(&format!("11 * 99{LEFT}{BACKSPACE}1{CONTROL_A}1\r"), "2109\r\n");
    terminal.ask("divm\t17, 5)\r", "(3, 2)\r\n");
    terminal.ask("def triple(n):\rreturn 3 * n\r\r", "... ").ask("triple(111)\r", "333\r\n");
    terminal.ask("\x1b[200~def f():\n    x = 500\n\n    return x + 55\nprint(f())\x1b[201~", "print(f())");
    terminal.press("\r\r").wait_for("555\r\n");
    terminal.ask("1 / 0\r", "~~^~~").wait_for("ZeroDivisionError: division by zero");
    terminal.ask("help(triple)\r", "Help on function triple");
    terminal.ask("exit(3)\r", ">>> ");
    assert_eq!(terminal.status(), Some(3));
}

#[test]
fn control_c_drops_a_line_or_stops_a_hot_loop() {
    let mut terminal = Terminal::start(&folder("interrupt", &[]), &["-q"], &[]);
    terminal.ask("1 + x", "x").press(CONTROL_C).wait_for("KeyboardInterrupt");
    terminal.ask("for i in range(10**15): x = i == 10**5 and print(2 * i)\r\r", "200000\r\n");
    terminal.press(CONTROL_C).wait_for("KeyboardInterrupt");
    terminal.ask("i >= 10**5\r", "True\r\n").wait_for(READY).press(CONTROL_D);
    assert_eq!(terminal.status(), Some(0));
}

#[test]
fn history_lasts_and_the_startup_file_runs() {
    let home = folder("history", &[("startup.py", b"base = 1000")]);
    let start = || Terminal::start(&home, &["-q"], &[("PYTHONSTARTUP", "startup.py")]);
    let mut first = start();
    first.ask("base + 234\r", "1234\r\n").ask(&format!("{UP}0\r"), "3340\r\n").wait_for(READY).press(CONTROL_D);
    assert_eq!(first.status(), Some(0));
    assert_eq!(fs::read_to_string(home.join(".python_history")).unwrap(), "base + 234\nbase + 2340\n");
    start().ask(&format!("{UP}{UP}\r"), "1234\r\n");
}

#[test]
fn the_prompt_follows_a_script_and_has_a_plain_form() {
    let home = folder("inspect", &[("script.py", b"kept = 21\nraise KeyError")]);
    Terminal::start(&home, &["-i", "script.py"], &[]).wait_for("KeyError").ask("kept * 2\r", "42\r\n");
    Terminal::start(&home, &["-q"], &[("PYTHON_BASIC_REPL", "1")])
        .wait_for(">>> ")
        .press("6 * 7\r")
        .wait_for("42\r\n>>> ");
}

#[test]
fn a_breakpoint_in_a_hot_loop_can_be_stepped_from() {
    let source = b"\
def square(n):
    return n * n

def main():
    total = 0
    for i in range(200_000):
        if i == 150_000:
            breakpoint()
        total += square(i)
    print('total', total % 1000)

main()
";
    let mut terminal = Terminal::start(&folder("debugger", &[("hot.py", source)]), &["hot.py"], &[]);
    terminal.wait_for("hot.py(8)main()");
    let session = [
        ("p i", "150000"),
        ("next", "-> total += square(i)"),
        ("step", "--Call--"),
        ("where", "hot.py(9)main()"),
        ("return", "square()->22500000000"),
        ("tbreak square, n == 150_002", "hot.py:2"),
        ("continue", "-> return n * n"),
        ("up", "hot.py(9)main()"),
        ("p i", "150002"),
        ("continue", "total 0\r\n"),
    ];
    for (command, answer) in session {
        terminal.wait_for("(Pdb) ").press(command).press("\r").wait_for(answer);
    }
}

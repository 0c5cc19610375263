//! The module `termios`.

use hotloop_vm::gc::Root;
use hotloop_vm::prelude::*;

use crate::call::{Descriptor, Failure, Outcome, Zeroed, blocking, c, constants, quick};
use crate::sys::values;

static ERROR: Root = Root::new();

pub(crate) fn init(module: Gc<Module>) -> PyResult<()> {
    module.add_functions(Functions::NATIVES);
    ERROR.set(hotloop_model::new_exception_class("termios.error", &[(&exceptions::EXCEPTION).into()])?);
    module.add("error", ERROR.get());
    constants!(module,
        TCSANOW TCSADRAIN TCSAFLUSH TCIFLUSH TCOFLUSH TCIOFLUSH IGNBRK BRKINT IGNPAR PARMRK INPCK ISTRIP INLCR IGNCR ICRNL IXON
        IXANY IXOFF OPOST ONLCR CSIZE CS8 PARENB ISIG ICANON ECHO ECHOE ECHOK ECHONL ECHOCTL IEXTEN NOFLSH VINTR VQUIT VERASE VKILL
        VEOF VTIME VMIN VSTART VSTOP VSUSP VLNEXT NCCS B0 B1200 B2400 B4800 B9600 B19200 B38400 B57600 B115200 FIONREAD TIOCGWINSZ
        TIOCSWINSZ TIOCSCTTY
        B300 B600 B230400 B460800 B921600 CLOCAL CREAD CRTSCTS CS5 CS6 CS7 CSTOPB HUPCL PARODD ECHOKE ECHOPRT TOSTOP IMAXBEL
        IUTF8 OCRNL ONLRET ONOCR VEOL VEOL2 VDISCARD VREPRINT VWERASE TCIOFF TCION TCOOFF TCOON FIONBIO TIOCGPGRP TIOCSPGRP
        TIOCNOTTY TIOCINQ TIOCOUTQ
    );
    Ok(())
}

fn checked(outcome: Outcome<i32>) -> PyResult<()> {
    outcome.map(drop).map_err(|failure| match failure {
        Failure::Errno(errno) => Raised::construct(ERROR.get(), &values![errno, hotloop_model::strerror(errno)]),
        Failure::Raised(raised) => raised,
    })
}

fn settings(terminal: Descriptor) -> PyResult<libc::termios> {
    let mut settings = libc::termios::zeroed();
    checked(quick!(tcgetattr(terminal.0, &mut settings))).map(|()| settings)
}

struct Functions;

#[natives]
impl Functions {
    /// Returns [iflag, oflag, cflag, lflag, ispeed, ospeed, cc].
    fn tcgetattr(fd: Descriptor) -> PyResult<Gc<List>> {
        let mode = settings(fd)?;
        let is_number = |index| mode.c_lflag & libc::ICANON == 0 && matches!(index, libc::VMIN | libc::VTIME);
        let characters: Gc<List> = mode
            .c_cc
            .into_iter()
            .enumerate()
            .map(|(index, byte)| if is_number(index) { byte.into() } else { vec![byte].into() })
            .collect();
        Ok(List::from_slice(&values![
            mode.c_iflag,
            mode.c_oflag,
            mode.c_cflag,
            mode.c_lflag,
            c!(cfgetispeed(&mode)),
            c!(cfgetospeed(&mode)),
            characters
        ]))
    }

    /// Takes attributes as tcgetattr() returns them.
    fn tcsetattr(fd: Descriptor, when: i32, attributes: Gc<List>) -> PyResult<()> {
        let &[input, output, control, local, input_speed, output_speed, characters] = attributes.to_tuple().items()
        else {
            return Err(type_error!("tcsetattr, arg 3: must be 7 element list"));
        };
        let (mut mode, number) = (settings(fd)?, u32::from_value);
        (mode.c_iflag, mode.c_oflag, mode.c_cflag, mode.c_lflag) =
            (number(input)?, number(output)?, number(control)?, number(local)?);
        for (slot, character) in mode.c_cc.iter_mut().zip(characters.to_tuple()?.iter()) {
            *slot = character
                .downcast::<Bytes>()
                .and_then(|bytes| bytes.as_slice().first().copied())
                .map_or_else(|| number(character).map(|code| code as u8), Ok)?;
        }
        let speeds = (number(input_speed)?, number(output_speed)?);
        checked(quick!(cfsetispeed(&mut mode, speeds.0)).and_then(|_| quick!(cfsetospeed(&mut mode, speeds.1))))?;
        checked(blocking!(tcsetattr(fd.0, when, &mode)))
    }

    /// Returns (rows, columns).
    fn tcgetwinsize(fd: Descriptor) -> PyResult<(u16, u16)> {
        let mut size = libc::winsize::zeroed();
        checked(quick!(ioctl(fd.0, libc::TIOCGWINSZ, &mut size))).map(|()| (size.ws_row, size.ws_col))
    }

    /// Takes (rows, columns).
    fn tcsetwinsize(fd: Descriptor, winsize: Value) -> PyResult<()> {
        let &[rows, columns] = winsize.to_tuple()?.items() else {
            return Err(type_error!("tcsetwinsize, arg 2: must be a two-item sequence"));
        };
        let extent = |count| {
            u16::try_from(i64::from_value(count)?).map_err(|_| error!(OVERFLOW_ERROR, "winsize value(s) out of range."))
        };
        let size = libc::winsize { ws_row: extent(rows)?, ws_col: extent(columns)?, ..Zeroed::zeroed() };
        checked(quick!(ioctl(fd.0, libc::TIOCSWINSZ, &size)))
    }

    fn tcflow(fd: Descriptor, action: i32) -> PyResult<()> {
        checked(quick!(tcflow(fd.0, action)))
    }

    fn tcsendbreak(fd: Descriptor, duration: i32) -> PyResult<()> {
        checked(blocking!(tcsendbreak(fd.0, duration)))
    }

    fn tcdrain(fd: Descriptor) -> PyResult<()> {
        checked(blocking!(tcdrain(fd.0)))
    }

    fn tcflush(fd: Descriptor, queue: i32) -> PyResult<()> {
        checked(quick!(tcflush(fd.0, queue)))
    }
}

//! The module `termios`.

use hotloop_vm::gc::Root;
use hotloop_vm::prelude::*;
use rustix::termios;

use crate::call::{Descriptor, Failure, Outcome, Zeroed, blocking, blocking_c, check, constants, quick};
use crate::descriptor::borrowed;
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

fn checked<T>(outcome: Outcome<T>) -> PyResult<T> {
    outcome.map_err(|failure| match failure {
        Failure::Errno(errno) => Raised::construct(ERROR.get(), &values![errno, hotloop_model::strerror(errno)]),
        Failure::Raised(raised) => raised,
    })
}

fn settings(terminal: Descriptor) -> PyResult<libc::termios> {
    let mut settings = libc::termios::zeroed();
    // SAFETY: it writes only to the local that it is given.
    checked(check(unsafe { libc::tcgetattr(terminal.0, &mut settings) })).map(|_| settings)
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
        // SAFETY: they read only the structure.
        let (input_speed, output_speed) = unsafe { (libc::cfgetispeed(&mode), libc::cfgetospeed(&mode)) };
        let libc::termios { c_iflag, c_oflag, c_cflag, c_lflag, .. } = mode;
        Ok(List::from_slice(&values![c_iflag, c_oflag, c_cflag, c_lflag, input_speed, output_speed, characters]))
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
        // SAFETY: it writes only to the local that it is given.
        checked(check(unsafe { libc::cfsetispeed(&mut mode, speeds.0) }))?;
        // SAFETY: it writes only to the local that it is given.
        checked(check(unsafe { libc::cfsetospeed(&mut mode, speeds.1) }))?;
        // SAFETY: it reads only the structure that it is given.
        checked(unsafe { blocking_c(|| libc::tcsetattr(fd.0, when, &mode)) }).map(drop)
    }

    /// Returns (rows, columns).
    fn tcgetwinsize(fd: Descriptor) -> PyResult<(u16, u16)> {
        checked(quick(termios::tcgetwinsize(borrowed(fd.0)))).map(|size| (size.ws_row, size.ws_col))
    }

    /// Takes (rows, columns).
    fn tcsetwinsize(fd: Descriptor, winsize: Value) -> PyResult<()> {
        let &[rows, columns] = winsize.to_tuple()?.items() else {
            return Err(type_error!("tcsetwinsize, arg 2: must be a two-item sequence"));
        };
        let extent = |count| {
            u16::try_from(i64::from_value(count)?).map_err(|_| error!(OVERFLOW_ERROR, "winsize value(s) out of range."))
        };
        let size = termios::Winsize { ws_row: extent(rows)?, ws_col: extent(columns)?, ws_xpixel: 0, ws_ypixel: 0 };
        checked(quick(termios::tcsetwinsize(borrowed(fd.0), size)))
    }

    fn tcflow(fd: Descriptor, action: i32) -> PyResult<()> {
        // SAFETY: it takes only numbers.
        checked(check(unsafe { libc::tcflow(fd.0, action) })).map(drop)
    }

    fn tcsendbreak(fd: Descriptor, duration: i32) -> PyResult<()> {
        // SAFETY: it takes only numbers.
        checked(unsafe { blocking_c(|| libc::tcsendbreak(fd.0, duration)) }).map(drop)
    }

    fn tcdrain(fd: Descriptor) -> PyResult<()> {
        checked(blocking(|| termios::tcdrain(borrowed(fd.0))))
    }

    fn tcflush(fd: Descriptor, queue: i32) -> PyResult<()> {
        // SAFETY: it takes only numbers.
        checked(check(unsafe { libc::tcflush(fd.0, queue) })).map(drop)
    }
}

//! The module `_socket`, for the Unix, IPv4 and IPv6 families.

mod address;
mod databases;
mod messages;
mod names;

use std::cell::Cell;

use address::Address;
use hotloop_builtins::buffer::{Buffer, WritableBuffer};
use hotloop_model::getters;
use hotloop_vm::gc::dropped::{Effect, OutsideEffect};
use hotloop_vm::prelude::*;
use hotloop_vm::thread::Shared;

use crate::call::{Explain, Failure, Outcome, blocking_c, check, constants, decode_name};
use crate::descriptor::{self, with_free_descriptor};
use crate::dropped;
use crate::time::{Deadline, duration};

static SOCKET: BuiltinType = BuiltinType::new("_socket.socket").subclassable().natives(Socket::NATIVES).setup(|_| {
    SOCKET.extend(messages::Methods::NATIVES);
    SOCKET.extend(getters!(Gc<Socket>, |this| { family: this.family.get(), proto: this.protocol.get(), timeout: this.timeout.get() }));
});
static DEFAULT_TIMEOUT: Shared<Cell<Option<f64>>> = Shared::new(Cell::new(None));

pub(crate) fn init(module: Gc<Module>) -> PyResult<()> {
    module.add_functions(Functions::NATIVES);
    module.add_functions(databases::Functions::NATIVES);
    module.add_functions(messages::Functions::NATIVES);
    module.add_type(&SOCKET);
    let classes = [("SocketType", &SOCKET), ("error", &exceptions::OS_ERROR), ("timeout", &exceptions::TIMEOUT_ERROR)];
    classes.into_iter().for_each(|(name, class)| module.add(name, class));
    module.add("has_ipv6", true);
    constants!(module,
        AF_UNSPEC AF_UNIX AF_INET AF_INET6 SOCK_STREAM SOCK_DGRAM SOCK_RAW SOCK_SEQPACKET SOCK_CLOEXEC SOCK_NONBLOCK SOMAXCONN
        SOL_SOCKET SO_ACCEPTCONN SO_BROADCAST SO_ERROR SO_KEEPALIVE SO_LINGER SO_RCVBUF SO_RCVTIMEO SO_REUSEADDR SO_REUSEPORT
        SO_SNDBUF SO_SNDTIMEO SO_TYPE IPPROTO_IP IPPROTO_IPV6 IPPROTO_ICMP IPPROTO_TCP IPPROTO_UDP IPV6_V6ONLY IP_TOS IP_TTL
        TCP_NODELAY TCP_KEEPCNT TCP_KEEPIDLE TCP_KEEPINTVL SHUT_RD SHUT_WR SHUT_RDWR MSG_DONTWAIT MSG_NOSIGNAL MSG_OOB MSG_PEEK
        MSG_TRUNC MSG_WAITALL INADDR_ANY INADDR_LOOPBACK
        INADDR_BROADCAST SCM_RIGHTS SCM_CREDENTIALS SO_PASSCRED SO_PEERCRED SO_DOMAIN SO_PROTOCOL SO_DEBUG SO_DONTROUTE
        SO_OOBINLINE SO_RCVLOWAT SO_SNDLOWAT SO_BINDTODEVICE SO_PRIORITY SO_MARK SOL_IP SOL_TCP SOL_UDP MSG_CTRUNC MSG_EOR
        MSG_DONTROUTE MSG_MORE MSG_ERRQUEUE MSG_CMSG_CLOEXEC TCP_CORK TCP_MAXSEG TCP_QUICKACK TCP_INFO TCP_USER_TIMEOUT
        TCP_FASTOPEN TCP_DEFER_ACCEPT IPPROTO_ICMPV6 IPPROTO_RAW IPPROTO_SCTP IP_HDRINCL IP_ADD_MEMBERSHIP
        IP_DROP_MEMBERSHIP IP_MULTICAST_IF IP_MULTICAST_LOOP IP_MULTICAST_TTL IPV6_MULTICAST_HOPS IPV6_MULTICAST_IF
        IPV6_MULTICAST_LOOP IPV6_UNICAST_HOPS
    );
    names::init(module)
}

fn checked_timeout(timeout: Value) -> PyResult<Option<f64>> {
    match timeout.non_none().map(Value::to_f64).transpose()? {
        Some(..0.0) => Err(value_error!("Timeout value out of range")),
        seconds => seconds.map(duration).transpose().map(|_| seconds),
    }
}

#[derive(Object)]
#[class(SOCKET)]
struct Socket {
    /// -1 once it is closed.
    descriptor: Cell<i32>,
    family: Cell<i32>,
    kind: Cell<i32>,
    protocol: Cell<i32>,
    /// With any timeout the descriptor does not block, and waiting is done here.
    timeout: Cell<Option<f64>>,
    effect: OutsideEffect,
}

impl Socket {
    fn adopt(&self, descriptor: i32, family: i32, kind: i32, protocol: i32) -> PyResult<()> {
        self.descriptor.set(descriptor);
        self.effect.begin(Effect::Channel);
        self.family.set(family);
        self.kind.set(kind & !(libc::SOCK_NONBLOCK | libc::SOCK_CLOEXEC));
        self.protocol.set(protocol);
        let timeout = if kind & libc::SOCK_NONBLOCK == 0 { DEFAULT_TIMEOUT.get() } else { Some(0.0) };
        timeout.map_or(Ok(()), |_| self.set_timeout(timeout))
    }

    fn set_timeout(&self, timeout: Option<f64>) -> PyResult<()> {
        self.timeout.set(timeout);
        descriptor::set_blocking(self.descriptor.get(), timeout.is_none()).done()
    }

    /// `None` unless the socket waits for a limited time.
    fn deadline(&self) -> Option<Deadline> {
        Some(Deadline::after(duration(self.timeout.get().filter(|&seconds| seconds > 0.0)?).ok()))
    }

    fn wait(&self, events: i16, deadline: Deadline) -> Outcome<()> {
        let is_ready = deadline.poll(&mut [libc::pollfd { fd: self.descriptor.get(), events, revents: 0 }])?;
        if is_ready {
            Ok(())
        } else {
            Err(Failure::Raised(Raised::construct(&exceptions::TIMEOUT_ERROR, &["timed out".into()])))
        }
    }

    /// Makes a call until it does not say that it would block.
    fn when_ready<T>(
        &self,
        events: i16,
        deadline: Option<Deadline>,
        mut call: impl FnMut(i32) -> Outcome<T>,
    ) -> Outcome<T> {
        loop {
            match (call(self.descriptor.get()), deadline) {
                (Err(Failure::Errno(libc::EAGAIN)), Some(deadline)) => self.wait(events, deadline)?,
                (outcome, _) => return outcome,
            }
        }
    }

    fn receive(&self, size: isize, flags: i32) -> PyResult<(Vec<u8>, Address)> {
        let size = usize::try_from(size).map_err(|_| value_error!("negative buffersize in recv"))?;
        hotloop_vm::gc::ensure_room(size, 1)?;
        let (mut bytes, mut sender) = (vec![0_u8; size], Address::empty());
        let (place, length) = sender.for_writing();
        let mut attempt = |socket, flags| {
            // SAFETY: the buffer and the address are alive, and each comes with its length.
            unsafe { blocking_c(|| libc::recvfrom(socket, bytes.as_mut_ptr().cast(), size, flags, place, length)) }
        };
        let mut count = None;
        if self.timeout.get().is_none() && flags & libc::MSG_DONTWAIT == 0 && dropped::has_other_channels(true) {
            // Most calls find their data there, and need no thought for a peer that was dropped.
            if flags & libc::MSG_WAITALL == 0 {
                count = attempt(self.descriptor.get(), flags | libc::MSG_DONTWAIT).unless(libc::EAGAIN)?;
            }
            if count.is_none() && size > 0 && self.descriptor.get() >= 0 {
                dropped::await_briefly(
                    &mut [libc::pollfd { fd: self.descriptor.get(), events: libc::POLLIN, revents: 0 }],
                    true,
                )?;
            }
        }
        let count = match count {
            Some(count) => count,
            None => self.when_ready(libc::POLLIN, self.deadline(), |socket| attempt(socket, flags))?,
        };
        bytes.truncate(count as usize);
        Ok((bytes, sender))
    }

    fn receive_into(&self, buffer: &WritableBuffer, size: isize, flags: i32) -> PyResult<(usize, Address)> {
        let room = buffer.write(|space| space.len()) as isize;
        if size > room {
            return Err(value_error!("buffer too small for requested bytes"));
        }
        let (bytes, sender) = self.receive(if size == 0 { room } else { size }, flags)?;
        Ok((buffer.write(|space| space.iter_mut().zip(bytes).map(|(slot, byte)| *slot = byte).count()), sender))
    }

    fn transmit(
        &self,
        bytes: &[u8],
        flags: i32,
        receiver: Option<&Address>,
        deadline: Option<Deadline>,
    ) -> PyResult<usize> {
        if self.timeout.get().is_none() && dropped::has_other_channels(true) {
            dropped::before_writing(bytes.len());
        }
        let (place, length) = receiver.map_or((std::ptr::null(), 0), Address::for_reading);
        Ok(self.when_ready(libc::POLLOUT, deadline, |socket| {
            // SAFETY: the buffer and the address are alive, and each comes with its length.
            unsafe { blocking_c(|| libc::sendto(socket, bytes.as_ptr().cast(), bytes.len(), flags, place, length)) }
        })? as usize)
    }

    fn connect_to(&self, address: &Address) -> Outcome<()> {
        let (socket, (place, length)) = (self.descriptor.get(), address.for_reading());
        // SAFETY: the address is alive, and comes with its length.
        match (unsafe { blocking_c(|| libc::connect(socket, place, length)) }, self.deadline()) {
            (Err(Failure::Errno(libc::EINPROGRESS)), Some(deadline)) => self.wait(libc::POLLOUT, deadline)?,
            (outcome, _) => return outcome.map(drop),
        }
        integer_option(socket, libc::SOL_SOCKET, libc::SO_ERROR)
            .and_then(|errno| if errno == 0 { Ok(()) } else { Err(Failure::Errno(errno)) })
    }

    fn name_from(&self, call: impl FnOnce(i32, *mut libc::sockaddr, *mut u32) -> Outcome<i32>) -> PyResult {
        let mut address = Address::empty();
        let (place, length) = address.for_writing();
        call(self.descriptor.get(), place, length).done().map(|()| address.to_value())
    }
}

fn integer_option(socket: i32, level: i32, option: i32) -> Outcome<i32> {
    let (mut value, mut length) = (0_i32, size_of::<i32>() as u32);
    // SAFETY: the length is that of the buffer.
    check(unsafe { libc::getsockopt(socket, level, option, (&raw mut value).cast(), &mut length) }).map(|_| value)
}

#[natives]
impl Socket {
    fn __new__(class: Gc<Type>, _args: Args) -> Gc<Socket> {
        let (family, kind, protocol, timeout, effect) = Default::default();
        Gc::new_as(class, Socket { descriptor: Cell::new(-1), family, kind, protocol, timeout, effect })
    }

    fn __init__(
        this: Gc<Self>,
        #[named]
        #[default(-1)]
        family: i32,
        #[named]
        #[default(-1)]
        r#type: i32,
        #[named]
        #[default(-1)]
        proto: i32,
        #[named]
        #[or_none]
        fileno: Option<i32>,
    ) -> PyResult<()> {
        let setting = |given: i32, option, default| match fileno {
            _ if given != -1 => Ok(given),
            Some(..0) => Err(value_error!("negative file descriptor")),
            Some(socket) => Ok(integer_option(socket, libc::SOL_SOCKET, option)?),
            None => Ok(default),
        };
        let (family, kind) =
            (setting(family, libc::SO_DOMAIN, libc::AF_INET)?, setting(r#type, libc::SO_TYPE, libc::SOCK_STREAM)?);
        let protocol = setting(proto, libc::SO_PROTOCOL, 0)?;
        // SAFETY: it takes only numbers.
        let create = || check(unsafe { libc::socket(family, kind | libc::SOCK_CLOEXEC, protocol) });
        let descriptor = fileno.map_or_else(|| with_free_descriptor(create), Ok)?;
        this.adopt(descriptor, family, kind, protocol)
    }

    #[getter]
    fn r#type(this: Gc<Self>) -> i32 {
        this.kind.get()
    }

    fn fileno(this: Gc<Self>) -> i32 {
        this.descriptor.get()
    }

    fn detach(this: Gc<Self>) -> i32 {
        this.effect.end();
        this.descriptor.replace(-1)
    }

    fn close(this: Gc<Self>) -> PyResult<()> {
        Some(Self::detach(this)).filter(|&descriptor| descriptor != -1).map_or(Ok(()), Functions::close)
    }

    fn __del__(this: Gc<Self>) -> PyResult<()> {
        Self::close(this)
    }

    fn settimeout(this: Gc<Self>, timeout: Value) -> PyResult<()> {
        this.set_timeout(checked_timeout(timeout)?)
    }

    fn gettimeout(this: Gc<Self>) -> Option<f64> {
        this.timeout.get()
    }

    fn setblocking(this: Gc<Self>, flag: bool) -> PyResult<()> {
        this.set_timeout((!flag).then_some(0.0))
    }

    fn getblocking(this: Gc<Self>) -> bool {
        this.timeout.get() != Some(0.0)
    }

    fn bind(this: Gc<Self>, address: Value) -> PyResult<()> {
        let address = Address::new(this.family.get(), address)?;
        let (place, length) = address.for_reading();
        // SAFETY: the address is alive, and comes with its length.
        dropped::despite(&[libc::EADDRINUSE], || check(unsafe { libc::bind(this.descriptor.get(), place, length) }))
            .done()
    }

    fn listen(this: Gc<Self>, #[default(128)] backlog: i32) -> PyResult<()> {
        // SAFETY: it takes only numbers.
        dropped::despite(&[libc::EADDRINUSE], || check(unsafe { libc::listen(this.descriptor.get(), backlog.max(0)) }))
            .done()
    }

    fn _accept(this: Gc<Self>) -> PyResult<(i32, Value)> {
        let mut peer = Address::empty();
        let (place, length) = peer.for_writing();
        let accepted = this.when_ready(libc::POLLIN, this.deadline(), |socket| {
            // SAFETY: the address is alive, and comes with its length.
            unsafe { blocking_c(|| libc::accept4(socket, place, length, libc::SOCK_CLOEXEC)) }
        })?;
        Ok((accepted, peer.to_value()))
    }

    fn connect(this: Gc<Self>, address: Value) -> PyResult<()> {
        this.connect_to(&Address::new(this.family.get(), address)?).done()
    }

    fn connect_ex(this: Gc<Self>, address: Value) -> PyResult<i32> {
        match this.connect_to(&Address::new(this.family.get(), address)?) {
            Ok(()) => Ok(0),
            Err(Failure::Errno(errno)) => Ok(errno),
            Err(Failure::Raised(raised)) if raised.is(&exceptions::TIMEOUT_ERROR) => Ok(libc::EAGAIN),
            Err(Failure::Raised(raised)) => Err(raised),
        }
    }

    fn shutdown(this: Gc<Self>, how: i32) -> PyResult<()> {
        // SAFETY: it takes only numbers.
        check(unsafe { libc::shutdown(this.descriptor.get(), how) }).done()
    }

    fn getsockname(this: Gc<Self>) -> PyResult {
        // SAFETY: the address is alive, and comes with its length.
        this.name_from(|socket, place, length| check(unsafe { libc::getsockname(socket, place, length) }))
    }

    fn getpeername(this: Gc<Self>) -> PyResult {
        // SAFETY: the address is alive, and comes with its length.
        this.name_from(|socket, place, length| check(unsafe { libc::getpeername(socket, place, length) }))
    }

    fn getsockopt(this: Gc<Self>, level: i32, option: i32, #[default(0)] buffersize: u32) -> PyResult {
        if buffersize == 0 {
            return Ok(integer_option(this.descriptor.get(), level, option)?.into());
        }
        let mut bytes = [0_u8; 1024];
        let mut length = buffersize.min(bytes.len() as u32);
        // SAFETY: the length is that of the buffer.
        check(unsafe {
            libc::getsockopt(this.descriptor.get(), level, option, bytes.as_mut_ptr().cast(), &mut length)
        })?;
        Ok(bytes[..length as usize].into())
    }

    fn setsockopt(this: Gc<Self>, level: i32, option: i32, value: Value) -> PyResult<()> {
        let bytes = Buffer::of(value)?.map_or_else(
            || i32::from_value(value).map(|number| number.to_ne_bytes().to_vec()),
            |buffer| Ok(buffer.bytes().to_vec()),
        )?;
        // SAFETY: the length is that of the buffer.
        check(unsafe {
            libc::setsockopt(this.descriptor.get(), level, option, bytes.as_ptr().cast(), bytes.len() as u32)
        })
        .done()
    }

    fn recv(this: Gc<Self>, buffersize: isize, #[default(0)] flags: i32) -> PyResult<Vec<u8>> {
        Ok(this.receive(buffersize, flags)?.0)
    }

    fn recvfrom(this: Gc<Self>, buffersize: isize, #[default(0)] flags: i32) -> PyResult<(Vec<u8>, Value)> {
        this.receive(buffersize, flags).map(|(bytes, sender)| (bytes, sender.to_value()))
    }

    fn recv_into(
        this: Gc<Self>,
        #[named] buffer: WritableBuffer,
        #[named]
        #[default(0)]
        nbytes: isize,
        #[named]
        #[default(0)]
        flags: i32,
    ) -> PyResult<usize> {
        Ok(this.receive_into(&buffer, nbytes, flags)?.0)
    }

    fn recvfrom_into(
        this: Gc<Self>,
        #[named] buffer: WritableBuffer,
        #[named]
        #[default(0)]
        nbytes: isize,
        #[named]
        #[default(0)]
        flags: i32,
    ) -> PyResult<(usize, Value)> {
        this.receive_into(&buffer, nbytes, flags).map(|(count, sender)| (count, sender.to_value()))
    }

    fn send(this: Gc<Self>, data: Buffer, #[default(0)] flags: i32) -> PyResult<usize> {
        this.transmit(data.bytes(), flags, None, this.deadline())
    }

    fn sendall(this: Gc<Self>, data: Buffer, #[default(0)] flags: i32) -> PyResult<()> {
        let (mut rest, deadline) = (data.bytes(), this.deadline());
        while !rest.is_empty() {
            rest = &rest[this.transmit(rest, flags, None, deadline)?..];
            poll()?;
        }
        Ok(())
    }

    fn sendto(this: Gc<Self>, data: Buffer, flags_or_address: Value, address: Option<Value>) -> PyResult<usize> {
        let flags = address.map_or(Ok(0), |_| i32::from_value(flags_or_address))?;
        let receiver = Address::new(this.family.get(), address.unwrap_or(flags_or_address))?;
        this.transmit(data.bytes(), flags, Some(&receiver), this.deadline())
    }

    fn __repr__(this: Gc<Self>) -> String {
        let Socket { descriptor, family, kind, protocol, .. } = &*this;
        format!(
            "<socket object, fd={}, family={}, type={}, proto={}>",
            descriptor.get(),
            family.get(),
            kind.get(),
            protocol.get()
        )
    }
}

struct Functions;

#[natives]
impl Functions {
    fn socketpair(
        #[default(libc::AF_UNIX)] family: i32,
        #[default(libc::SOCK_STREAM)] r#type: i32,
        #[default(0)] proto: i32,
    ) -> PyResult<(Value, Value)> {
        let mut ends = [0; 2];
        with_free_descriptor(|| {
            // SAFETY: the array has room for the two descriptors.
            check(unsafe { libc::socketpair(family, r#type | libc::SOCK_CLOEXEC, proto, ends.as_mut_ptr()) })
        })?;
        let wrap = |end: i32| Value::from(&SOCKET).call(&[family, r#type, proto, end].map(Value::from));
        Ok((wrap(ends[0])?, wrap(ends[1])?))
    }

    fn close(fd: i32) -> PyResult<()> {
        descriptor::close(fd).unless(libc::ECONNRESET).done()
    }

    fn dup(fd: i32) -> PyResult<i32> {
        Ok(descriptor::duplicate(fd, 0)?)
    }

    fn getdefaulttimeout() -> Option<f64> {
        DEFAULT_TIMEOUT.get()
    }

    fn setdefaulttimeout(timeout: Value) -> PyResult<()> {
        checked_timeout(timeout).map(|timeout| DEFAULT_TIMEOUT.set(timeout))
    }

    fn gethostname() -> Gc<Str> {
        decode_name(rustix::system::uname().nodename().to_bytes())
    }
}

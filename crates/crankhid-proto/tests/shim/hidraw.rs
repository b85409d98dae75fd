//! A library to preload, so that hidapi's Linux backend finds a socket where it opens a device.
//!
//! Opening a path that ends in `.hidraw` connects twice to the packet socket there. The first
//! connection is the device, on which each packet is an input report. The second carries the
//! feature ioctls: the request's number and its buffer go out, and an errno and a buffer come back.
//! A path that ends in `.forbidden` is denied, as it would be to anyone but root.
//!
//! The test compiles this file by itself, so it uses no crate.

use std::ffi::{CStr, c_char, c_int, c_ulong, c_void};
use std::sync::atomic::{AtomicI32, Ordering::SeqCst};

const AF_UNIX: u16 = 1;
const SOCK_SEQPACKET: c_int = 5;
const MSG_NOSIGNAL: c_int = 0x4000;
const RTLD_NEXT: *mut c_void = -1isize as *mut c_void;
const EACCES: c_int = 13;
const ENODEV: c_int = 19;
const DESCRIPTOR_SIZE: u8 = 1;

/// For each descriptor that is a device, the connection for its ioctls.
static CONTROL: [AtomicI32; 1024] = [const { AtomicI32::new(-1) }; 1024];

#[repr(C)]
struct Address(u16, [u8; 108]);

unsafe extern "C" {
    fn dlsym(handle: *mut c_void, name: *const c_char) -> *mut c_void;
    fn socket(domain: c_int, kind: c_int, protocol: c_int) -> c_int;
    fn connect(socket: c_int, address: *const Address, len: u32) -> c_int;
    fn send(socket: c_int, bytes: *const u8, len: usize, flags: c_int) -> isize;
    fn recv(socket: c_int, bytes: *mut u8, len: usize, flags: c_int) -> isize;
    fn __errno_location() -> *mut c_int;
}

fn fail(errno: c_int) -> c_int {
    // SAFETY: it points to this thread's errno.
    unsafe { *__errno_location() = errno };
    -1
}

fn dial(path: &[u8]) -> c_int {
    let mut address = Address(AF_UNIX, [0; 108]);
    address.1[..path.len()].copy_from_slice(path);
    // SAFETY: the address has the layout and the size of a `sockaddr_un`.
    unsafe {
        let socket = socket(AF_UNIX.into(), SOCK_SEQPACKET, 0);
        if connect(socket, &address, size_of::<Address>() as u32) == 0 { socket } else { -1 }
    }
}

#[unsafe(no_mangle)]
unsafe extern "C" fn open64(path: *const c_char, flags: c_int, mode: c_int) -> c_int {
    // SAFETY: the caller passes a C string.
    let name = unsafe { CStr::from_ptr(path) }.to_bytes();
    if name.ends_with(b".forbidden") {
        return fail(EACCES);
    }
    let (descriptor, control) = if name.ends_with(b".hidraw") {
        (dial(name), dial(name))
    } else {
        type Open = unsafe extern "C" fn(*const c_char, c_int, ...) -> c_int;
        // SAFETY: the next `open64` is the C library's, and has this type.
        let next: Open = unsafe { std::mem::transmute(dlsym(RTLD_NEXT, c"open64".as_ptr())) };
        // SAFETY: these are the caller's own arguments.
        (unsafe { next(path, flags, mode) }, -1)
    };
    if let Some(slot) = CONTROL.get(descriptor as usize) {
        slot.store(control, SeqCst);
    }
    descriptor
}

#[unsafe(no_mangle)]
unsafe extern "C" fn ioctl(descriptor: c_int, request: c_ulong, argument: *mut u8) -> c_int {
    let control = CONTROL.get(descriptor as usize).map_or(-1, |slot| slot.load(SeqCst));
    let (number, kind, len) =
        (request as u8, (request >> 8) as u8, request as usize >> 16 & 0x3fff);
    if control < 0 || kind != b'H' {
        type Ioctl = unsafe extern "C" fn(c_int, c_ulong, ...) -> c_int;
        // SAFETY: the next `ioctl` is the C library's, and has this type.
        let next: Ioctl = unsafe { std::mem::transmute(dlsym(RTLD_NEXT, c"ioctl".as_ptr())) };
        // SAFETY: these are the caller's own arguments.
        return unsafe { next(descriptor, request, argument) };
    }
    if number == DESCRIPTOR_SIZE {
        return 0;
    }
    // SAFETY: the request's size field is the length of its buffer.
    let buffer = unsafe { std::slice::from_raw_parts_mut(argument, len) };
    let (question, mut answer) = ([&[number], &*buffer].concat(), vec![0; 1 + len]);
    // SAFETY: each pointer comes with its own length.
    let received = unsafe {
        send(control, question.as_ptr(), question.len(), MSG_NOSIGNAL);
        recv(control, answer.as_mut_ptr(), answer.len(), 0)
    };
    match &answer[..received.max(0) as usize] {
        [] => fail(ENODEV),
        [0, bytes @ ..] => {
            buffer[..bytes.len()].copy_from_slice(bytes);
            bytes.len() as c_int
        }
        [errno, ..] => fail((*errno).into()),
    }
}

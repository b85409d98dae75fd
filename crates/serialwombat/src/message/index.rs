//! Finds the files that may know a packet, so that decoding need not try them all.

use crate::message::layout::Key;
use crate::wire::{DecodeError, Packet};

type Read<M> = fn(Packet) -> Option<Result<M, DecodeError>>;

pub(super) struct Index<M: 'static> {
    files: &'static [Read<M>],
    /// For each value of byte 0, a bit for each of `files` that may know such a packet.
    by_opcode: [u32; 256],
    /// The same for byte 2.
    by_mode: [u32; 256],
}

impl<M> Index<M> {
    /// `keys` has those of each of `files`. More than 32 files fail to compile.
    pub(super) const fn new(files: &'static [Read<M>], keys: &[&[Key]]) -> Self {
        let (mut by_opcode, mut by_mode, mut with_any_mode) = ([0; 256], [0; 256], 0);
        let mut file = 0;
        while file < files.len() {
            let mut left = keys[file];
            while let [Key { opcodes, mode }, later @ ..] = left {
                let mut at = 0;
                while at < opcodes.len() {
                    by_opcode[opcodes[at] as usize] |= 1 << file;
                    at += 1;
                }
                match mode {
                    Some(mode) => by_mode[*mode as usize] |= 1 << file,
                    None => with_any_mode |= 1 << file,
                }
                left = later;
            }
            file += 1;
        }
        let mut mode = 0;
        while mode < by_mode.len() {
            by_mode[mode] |= with_any_mode;
            mode += 1;
        }
        Self { files, by_opcode, by_mode }
    }

    #[inline]
    pub(super) fn read(&self, packet: Packet) -> Option<Result<M, DecodeError>> {
        let [opcode, _, mode, ..] = packet.map(usize::from);
        let mut candidates = self.by_opcode[opcode] & self.by_mode[mode];
        while candidates != 0 {
            if let found @ Some(_) = self.files[candidates.trailing_zeros() as usize](packet) {
                return found;
            }
            candidates &= candidates - 1;
        }
        None
    }
}

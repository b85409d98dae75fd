//! Control and status of the virtual machine in each buzzer.

use crate::wire::fields::{Fields, Read, Reader, Writer};

/// What a `V` packet does, in the order of the fields. The default only asks for the status.
///
/// ```
/// use hsc2011_line::VmControl;
///
/// let start = VmControl::new().running(true).interrupt(0x0010);
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(default, deny_unknown_fields))]
#[cfg_attr(feature = "arbitrary", derive(arbitrary::Arbitrary))]
#[must_use]
pub struct VmControl {
    /// Stops the VM, and clears its error and registers. Memory stays; the stack gets 256 bytes.
    pub reset: bool,
    /// Whether the VM executes instructions.
    #[cfg_attr(feature = "serde", serde(skip_serializing_if = "Option::is_none"))]
    pub running: Option<bool>,
    /// Whether the VM halts after each instruction, with [`VmError::SingleStepped`].
    #[cfg_attr(feature = "serde", serde(skip_serializing_if = "Option::is_none"))]
    pub singlestep: Option<bool>,
    /// How many of the 512 bytes of RAM are stack.
    #[cfg_attr(feature = "serde", serde(skip_serializing_if = "Option::is_none"))]
    pub stacksize: Option<u16>,
    /// Where the program goes on.
    #[cfg_attr(feature = "serde", serde(skip_serializing_if = "Option::is_none"))]
    pub jump: Option<Jump>,
    /// Meant for the stack pointer. **The firmware puts it into the instruction pointer.**
    #[cfg_attr(feature = "serde", serde(skip_serializing_if = "Option::is_none"))]
    pub sp: Option<u16>,
    /// Meant for the frame pointer. **The firmware puts it into the instruction pointer.**
    #[cfg_attr(feature = "serde", serde(skip_serializing_if = "Option::is_none"))]
    pub sfp: Option<u16>,
    /// Clears the error, so that the program goes on with the next instruction.
    pub clear_error: bool,
    /// Ends a sleep.
    pub clear_suspend: bool,
}

/// How a [`VmControl`] moves the instruction pointer, and to which address.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(rename_all = "snake_case"))]
#[cfg_attr(feature = "arbitrary", derive(arbitrary::Arbitrary))]
pub enum Jump {
    /// Calls the code there, which returns to where the VM was.
    Interrupt(u16),
    /// Goes on there.
    Ip(u16),
    /// Has both flags set, which acts as an interrupt.
    InterruptAndIp(u16),
}

impl Jump {
    /// The packet's interrupt flag, its ip flag, and the address.
    pub(crate) fn parts(self) -> (bool, bool, u16) {
        match self {
            Self::Interrupt(ip) => (true, false, ip),
            Self::Ip(ip) => (false, true, ip),
            Self::InterruptAndIp(ip) => (true, true, ip),
        }
    }
}

impl VmControl {
    /// No change.
    pub fn new() -> Self {
        Self::default()
    }

    /// Resets the VM before anything else.
    pub fn reset(self) -> Self {
        Self { reset: true, ..self }
    }

    /// Lets the VM run, or stops it.
    pub fn running(self, running: bool) -> Self {
        Self { running: Some(running), ..self }
    }

    /// Makes the VM halt after each instruction, or not.
    pub fn singlestep(self, singlestep: bool) -> Self {
        Self { singlestep: Some(singlestep), ..self }
    }

    /// Gives the stack so many bytes.
    pub fn stacksize(self, stacksize: u16) -> Self {
        Self { stacksize: Some(stacksize), ..self }
    }

    /// Calls the code at `addr`.
    pub fn interrupt(self, addr: u16) -> Self {
        Self { jump: Some(Jump::Interrupt(addr)), ..self }
    }

    /// Goes on at `addr`.
    pub fn ip(self, addr: u16) -> Self {
        Self { jump: Some(Jump::Ip(addr)), ..self }
    }

    /// Clears the error.
    pub fn clear_error(self) -> Self {
        Self { clear_error: true, ..self }
    }

    /// Ends a sleep.
    pub fn clear_suspend(self) -> Self {
        Self { clear_suspend: true, ..self }
    }
}

impl Fields for VmControl {
    fn read(line: &mut Reader<'_>) -> Read<Self> {
        Ok(Self {
            running: line.tri_state("running flag")?,
            singlestep: line.tri_state("single-step flag")?,
            reset: line.flag("reset flag")?,
            stacksize: line.optional_word("stack size")?,
            jump: match (line.flag("interrupt flag")?, line.flag("ip")?) {
                (false, false) => None,
                (true, false) => Some(Jump::Interrupt(line.word("ip")?)),
                (false, true) => Some(Jump::Ip(line.word("ip")?)),
                (true, true) => Some(Jump::InterruptAndIp(line.word("ip")?)),
            },
            sp: line.optional_word("sp")?,
            sfp: line.optional_word("sfp")?,
            clear_error: line.flag("clear-error flag")?,
            clear_suspend: line.flag("clear-suspend flag")?,
        })
    }

    fn write(&self, line: &mut Writer) {
        line.tri_state(self.running).blank().tri_state(self.singlestep).blank();
        line.flag(self.reset).blank().optional_word(self.stacksize).blank();
        match self.jump.map(Jump::parts) {
            Some((interrupts, sets_ip, ip)) => line.flag(interrupts).flag(sets_ip).word(ip),
            None => line.flag(false).flag(false),
        };
        line.blank().optional_word(self.sp).blank().optional_word(self.sfp).blank();
        line.flag(self.clear_error).blank().flag(self.clear_suspend);
    }
}

/// Declares the arguments of a `v`, whose fields end in the given words.
macro_rules! status {
    ($(#[$doc:meta])* $name:ident { $($(#[$word_doc:meta])* $word:ident,)* }) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        #[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
        #[cfg_attr(feature = "arbitrary", derive(arbitrary::Arbitrary))]
        pub struct $name {
            /// Whether the VM executes instructions, given a program and no error.
            pub running: bool,
            /// Whether the VM halts after each instruction.
            pub singlestep: bool,
            /// Meant to say that the VM sleeps. The firmware sends a stale bit: never rely on it.
            pub suspended: bool,
            /// 0, or the code of the [`VmError`] that has halted the VM.
            pub error_code: u8,
            $($(#[$word_doc])* pub $word: u16,)*
        }

        impl Fields for $name {
            fn read(line: &mut Reader<'_>) -> Read<Self> {
                Ok(Self {
                    running: line.flag("running flag")?,
                    singlestep: line.flag("single-step flag")?,
                    suspended: line.flag("suspended flag")?,
                    error_code: line.byte("error code")?,
                    $($word: line.word(stringify!($word))?,)*
                })
            }

            fn write(&self, line: &mut Writer) {
                line.flag(self.running).blank().flag(self.singlestep).blank();
                line.flag(self.suspended).blank().byte(self.error_code);
                $(line.blank().word(self.$word);)*
            }
        }
    };
}

status!(
    /// What a buzzer reports in a `v` packet.
    VmStatus {
        /// How many of the 512 bytes of RAM are stack.
        stacksize,
        /// The instruction pointer.
        ip,
        /// The stack pointer.
        sp,
        /// The stack frame pointer.
        sfp,
    }
);

status!(
    /// A [`VmStatus`] in a host's line, where the firmware reads no stack size.
    HostVmStatus {
        /// The instruction pointer.
        ip,
        /// The stack pointer.
        sp,
        /// The stack frame pointer.
        sfp,
    }
);

impl VmStatus {
    /// The instruction pointer of a VM that has no program to run.
    pub const IDLE_IP: u16 = 0xffff;

    /// What has halted the VM, if anything has.
    pub fn error(&self) -> Option<VmError> {
        Some(match self.error_code {
            0 => return None,
            1 => VmError::StackOverflow,
            2 => VmError::InsideStack,
            3 => VmError::Unmapped,
            4 => VmError::ReadOnly,
            5 => VmError::Raised,
            6 => VmError::SingleStepped,
            code => VmError::Unknown(code),
        })
    }
}

/// What has halted a VM. It stays until it is cleared or the VM is reset.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, thiserror::Error)]
#[non_exhaustive]
pub enum VmError {
    /// Code 1: an access below the stack.
    #[error("an access below the stack (VM error 1)")]
    StackOverflow,
    /// Code 2: an access to RAM that belongs to the stack.
    #[error("an access to RAM that belongs to the stack (VM error 2)")]
    InsideStack,
    /// Code 3: an access to an address with no memory.
    #[error("an access to an address where there is no memory (VM error 3)")]
    Unmapped,
    /// Code 4: a write to read-only memory.
    #[error("a write to memory that is read-only (VM error 4)")]
    ReadOnly,
    /// Code 5: an error that the program raised.
    #[error("an error that the program raised (VM error 5)")]
    Raised,
    /// Code 6: the end of a single step.
    #[error("the end of a single step (VM error 6)")]
    SingleStepped,
    /// A code that the firmware does not define.
    #[error("an unknown error (VM error {0})")]
    Unknown(u8),
}

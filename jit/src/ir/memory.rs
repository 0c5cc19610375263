//! Places in memory, as loads and stores name them.

use super::{Alias, Known, Ty};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Width {
    /// The bits of a byte that this mask selects. The others may belong to another class of memory.
    Bits(u8),
    U8,
    I8,
    U16,
    I16,
    U32,
    I32,
    Word,
    /// A word that counts things in memory, and so is small and not negative.
    Length,
    Double,
    /// Two doubles, of which an index counts the first.
    Vector,
}

impl Width {
    /// The size of what an index counts.
    pub fn bytes(self) -> usize {
        match self {
            Width::Bits(_) | Width::U8 | Width::I8 => 1,
            Width::U16 | Width::I16 => 2,
            Width::U32 | Width::I32 => 4,
            Width::Word | Width::Length | Width::Double | Width::Vector => 8,
        }
    }

    pub fn is_signed(self) -> bool {
        matches!(self, Width::I8 | Width::I16 | Width::I32)
    }

    pub fn ty(self) -> Ty {
        match self {
            Width::Double => Ty::Float,
            Width::Vector => Ty::Vector,
            _ => Ty::Word,
        }
    }
}

/// The memory at `base + offset`, plus `index` times the width if there is an index.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Access {
    pub offset: i32,
    pub width: Width,
    pub alias: Alias,
    /// What must be known of the base for the memory to be there.
    pub holder: Known,
    /// What is known of all that is ever stored there.
    pub content: Known,
}

impl Access {
    /// The same place, with nothing said of types.
    pub fn place(self) -> Access {
        Access { holder: Known::NOTHING, content: Known::NOTHING, ..self }
    }

    /// Whether the place is a value in an object, which the collector must be told of.
    pub fn has_barrier(self) -> bool {
        self.holder.implies(Known::POINTER) && self.content.implies(Known::SLOT)
    }

    #[inline(always)]
    pub fn address(self, base: u64, index: u64) -> usize {
        base.wrapping_add(self.offset as u64).wrapping_add(index.wrapping_mul(self.width.bytes() as u64)) as usize
    }

    /// # Safety
    /// The address is readable at this width.
    #[inline(always)]
    pub unsafe fn read(self, base: u64, index: u64) -> u64 {
        let address = self.address(base, index) as *const u8;
        // SAFETY: the caller's promise.
        unsafe {
            match self.width {
                Width::Bits(mask) => (address.read() & mask).into(),
                Width::U8 => address.read().into(),
                Width::I8 => address.cast::<i8>().read() as u64,
                Width::U16 => address.cast::<u16>().read_unaligned().into(),
                Width::I16 => address.cast::<i16>().read_unaligned() as u64,
                Width::U32 => address.cast::<u32>().read_unaligned().into(),
                Width::I32 => address.cast::<i32>().read_unaligned() as u64,
                Width::Word | Width::Length | Width::Double | Width::Vector => address.cast::<u64>().read_unaligned(),
            }
        }
    }

    /// # Safety
    /// The address is writable at this width.
    #[inline(always)]
    pub unsafe fn write(self, base: u64, index: u64, bits: u64) {
        let address = self.address(base, index) as *mut u8;
        // SAFETY: the caller's promise.
        unsafe {
            match self.width.bytes() {
                1 => address.write(bits as u8),
                2 => address.cast::<u16>().write_unaligned(bits as u16),
                4 => address.cast::<u32>().write_unaligned(bits as u32),
                _ => address.cast::<u64>().write_unaligned(bits),
            }
        }
    }
}

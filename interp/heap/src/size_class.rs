//! The cell sizes of small objects.

pub(crate) const GRANULE: usize = 16;
pub const MAX_SMALL_SIZE: usize = 16384;

/// Every granule up to 256 bytes, then steps of about a quarter that waste little of a page.
const SIZES: [u16; 36] = [
    16, 32, 48, 64, 80, 96, 112, 128, 144, 160, 176, 192, 208, 224, 240, 256, 320, 384, 448, 544, 672, 816, 1088, 1360,
    1632, 2176, 2720, 3264, 3632, 4096, 4672, 5456, 6544, 8192, 10912, 16384,
];

const CLASS_OF_GRANULES: [u8; MAX_SMALL_SIZE / GRANULE + 1] = {
    let mut table = [0; MAX_SMALL_SIZE / GRANULE + 1];
    let (mut granules, mut class) = (0, 0);
    while granules < table.len() {
        if granules * GRANULE > SIZES[class] as usize {
            class += 1;
        }
        table[granules] = class as u8;
        granules += 1;
    }
    table
};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct SizeClass(u8);

impl SizeClass {
    pub(crate) const COUNT: usize = SIZES.len();

    /// The class of an object of `size` bytes, unless it is large.
    #[inline(always)]
    pub const fn of(size: usize) -> Option<SizeClass> {
        if size.wrapping_sub(1) < 16 * GRANULE {
            Some(SizeClass(((size - 1) / GRANULE) as u8))
        } else if size <= MAX_SMALL_SIZE {
            Some(SizeClass(CLASS_OF_GRANULES[size.div_ceil(GRANULE)]))
        } else {
            None
        }
    }

    #[inline(always)]
    pub const fn cell_size(self) -> usize {
        if self.0 < 16 { (self.0 as usize + 1) * GRANULE } else { SIZES[self.0 as usize] as usize }
    }

    #[inline(always)]
    pub(crate) fn index(self) -> usize {
        usize::from(self.0)
    }
}

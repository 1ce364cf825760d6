//! Takes apart a transition line that is laid out as Storm and PRISM do it, eight bytes at a time.
//!
//! Anything else is left to the general parser, which also reports all errors.

const ONES: u64 = u64::MAX / 255;
const HIGH_BITS: u64 = ONES * 0x80;
const SLOT_BITS: u32 = 9;

/// Enough for two tabs, a target of 8 digits, ` : ` and a [`Key`].
pub(super) type Window = [u8; 37];

/// A text of up to 23 bytes with its line end, and zeros after that.
pub(super) type Key = [u64; 3];

/// `\t\tTARGET : VALUE\n`.
pub(super) struct Line {
    pub target: u32,
    pub key: Key,
    /// Where the value starts, and where its line end is.
    pub value: std::ops::Range<usize>,
}

#[inline(always)]
fn word(window: &Window, at: usize) -> u64 {
    window[at..].first_chunk().map_or(0, |bytes| u64::from_le_bytes(*bytes))
}

/// How many of the first bytes come before the first that is marked by its high bit.
#[inline(always)]
fn bytes_before(marks: u64) -> usize {
    (marks & HIGH_BITS).trailing_zeros() as usize / 8
}

#[inline(always)]
pub(super) fn transition(window: &Window) -> Option<Line> {
    let digits = word(window, 2) ^ (ONES * u64::from(b'0'));
    let length = bytes_before(digits.wrapping_add(ONES * (0x80 - 10)) | digits);
    if window[..2] != *b"\t\t" || length == 0 || window[2 + length..5 + length] != *b" : " {
        return None;
    }
    // Joins neighbouring digits into pairs, then fours, then all eight.
    let mut target = digits << (64 - 8 * length);
    target = (target * 10 + (target >> 8)) & 0x00ff_00ff_00ff_00ff;
    target = (target * 100 + (target >> 16)) & 0x0000_ffff_0000_ffff;
    let target = (target * 10_000 + (target >> 32)) as u32;
    let (start, mut key) = (5 + length, Key::default());
    for part in 0..key.len() {
        let bytes = word(window, start + 8 * part);
        let differences = bytes ^ (ONES * u64::from(b'\n'));
        let before = bytes_before(differences.wrapping_sub(ONES) & !differences);
        if before < 8 {
            key[part] = bytes & (u64::MAX >> (56 - 8 * before));
            return Some(Line { target, key, value: start..start + 8 * part + before });
        }
        key[part] = bytes;
    }
    None
}

/// The number that each of some recent texts was given, in front of the table that has them all.
pub(super) struct Recent([(Key, u32); 1 << SLOT_BITS]);

impl Recent {
    /// No key is all zeros, since it has a line end.
    pub fn new() -> Self {
        Self([Default::default(); 1 << SLOT_BITS])
    }

    #[inline(always)]
    pub fn get_or(&mut self, key: Key, find: impl FnOnce() -> Option<u32>) -> Option<u32> {
        let mixed = key[0] ^ key[1].rotate_left(21) ^ key[2].rotate_left(42);
        let slot =
            &mut self.0[(mixed.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> (64 - SLOT_BITS)) as usize];
        if (slot.0[0] ^ key[0]) | (slot.0[1] ^ key[1]) | (slot.0[2] ^ key[2]) != 0 {
            *slot = (key, find()?);
        }
        Some(slot.1)
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    /// The target and the value, by plain text operations.
    fn naive(text: &str) -> Option<(u32, &str)> {
        let (target, value) = text.split_once('\n')?.0.strip_prefix("\t\t")?.split_once(" : ")?;
        let is_short = target.len() <= 8 && value.len() < 24;
        let is_plain = target.bytes().all(|byte| byte.is_ascii_digit());
        Some((target.parse().ok()?, value)).filter(|_| is_short && is_plain)
    }

    proptest! {
        #![proptest_config(crate::testing::config(2000))]

        #[test]
        fn agrees_with_plain_parsing(text in "\t\t[0-9]{0,9}[/:é]?( : | : |:)[0-9.\x0b\té]{0,25}\n[1\n]{37}") {
            let found = transition(text.as_bytes().first_chunk().unwrap());
            prop_assert_eq!(found.as_ref().map(|line| (line.target, &text[line.value.clone()])), naive(&text));
            if let Some(Line { key, value, .. }) = found {
                let mut expected = text.as_bytes()[value.start..=value.end].to_vec();
                expected.resize(24, 0);
                prop_assert_eq!(key.map(u64::to_le_bytes).concat(), expected);
            }
        }
    }
}

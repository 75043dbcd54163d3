//! Testing packed codes against a bitmap, eight at a time with AVX2 or one at a time without.
//!
//! Eight codes of up to 32 bits lie within 32 bytes. One load fetches them, two permutes bring
//! each lane the two words that its code straddles, and shifts join them. A gather then fetches
//! each code's word of the bitmap.

#![allow(unsafe_code)]

use graphite_storage::encoding::PackedSlice;

/// Which instructions LS scans with.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Kernel {
    /// AVX2 where the processor has it, else as `Portable`.
    #[default]
    Simd,
    Portable,
}

pub(crate) const LANES: usize = 8;

/// Packed codes, ready to be tested.
pub(crate) trait Probe: Copy {
    /// Bit `i` says whether code `start + i` is in `set`, for `count` codes up to [`LANES`].
    fn members(self, start: usize, count: usize, set: &[u64]) -> u32;
}

/// Work that is compiled once for each kind of [`Probe`].
pub(crate) trait Job {
    type Output;

    /// Must be `#[inline(always)]`, as must all that calls the probe, to be compiled for AVX2.
    fn run(self, probe: impl Probe) -> Self::Output;
}

impl Kernel {
    pub(crate) fn run<J: Job>(self, codes: PackedSlice, job: J) -> J::Output {
        #[cfg(target_arch = "x86_64")]
        if self == Self::Simd
            && codes.width() <= 32
            && is_x86_feature_detected!("avx2")
            && is_x86_feature_detected!("bmi2")
        {
            // SAFETY: the processor has both features.
            return unsafe { avx2::run(codes, job) };
        }
        job.run(codes)
    }
}

impl Probe for PackedSlice<'_> {
    #[inline(always)]
    fn members(self, start: usize, count: usize, set: &[u64]) -> u32 {
        let mut members = 0;
        for lane in 0..count {
            let code = self.get(start + lane);
            members |= ((set[code / 64] >> (code % 64)) as u32 & 1) << lane;
        }
        members
    }
}

/// Asks for the cache line of number `index`.
#[inline(always)]
pub(crate) fn prefetch(codes: PackedSlice, index: usize) {
    #[cfg(target_arch = "x86_64")]
    {
        use std::arch::x86_64::{_MM_HINT_T0, _mm_prefetch};
        let address = codes.bytes().as_ptr().wrapping_add(index * codes.width() / 8);
        // SAFETY: every x86-64 processor has SSE, and a prefetch of any address is harmless.
        unsafe { _mm_prefetch::<_MM_HINT_T0>(address.cast()) }
    }
    #[cfg(not(target_arch = "x86_64"))]
    let _ = (codes, index);
}

#[cfg(target_arch = "x86_64")]
mod avx2 {
    use std::arch::x86_64::*;

    use super::{Job, PackedSlice, Probe};

    /// Exists only inside [`run`], so having one proves that the processor has AVX2.
    #[derive(Clone, Copy)]
    struct Avx2<'a> {
        codes: PackedSlice<'a>,
        /// Each lane's first bit, counted from the first lane's.
        first_bits: __m256i,
        mask: __m256i,
    }

    #[target_feature(enable = "avx2,bmi2")]
    pub(super) fn run<J: Job>(codes: PackedSlice, job: J) -> J::Output {
        let width = codes.width() as i32;
        let first_bits =
            _mm256_mullo_epi32(_mm256_setr_epi32(0, 1, 2, 3, 4, 5, 6, 7), _mm256_set1_epi32(width));
        job.run(Avx2 { codes, first_bits, mask: _mm256_set1_epi32(((1u64 << width) - 1) as i32) })
    }

    impl Probe for Avx2<'_> {
        #[inline(always)]
        fn members(self, start: usize, count: usize, set: &[u64]) -> u32 {
            let bit = start * self.codes.width();
            let bytes = &self.codes.bytes()[bit / 8..bit / 8 + 32];
            assert!(!set.is_empty());
            let last_word = (set.len() * 2 - 1).min(i32::MAX as usize) as i32;
            // SAFETY: the processor has AVX2. The load reads the 32 bytes sliced above, and the
            // gather's indexes are clamped to the 32-bit words of `set`.
            let members = unsafe {
                let packed = _mm256_loadu_si256(bytes.as_ptr().cast());
                let bits = _mm256_add_epi32(self.first_bits, _mm256_set1_epi32((bit % 8) as i32));
                let (word, shift) =
                    (_mm256_srli_epi32::<5>(bits), _mm256_and_si256(bits, _mm256_set1_epi32(31)));
                let low = _mm256_permutevar8x32_epi32(packed, word);
                let high = _mm256_permutevar8x32_epi32(
                    packed,
                    _mm256_add_epi32(word, _mm256_set1_epi32(1)),
                );
                let high = _mm256_sllv_epi32(high, _mm256_sub_epi32(_mm256_set1_epi32(32), shift));
                let codes = _mm256_and_si256(
                    _mm256_or_si256(_mm256_srlv_epi32(low, shift), high),
                    self.mask,
                );
                let indexes =
                    _mm256_min_epu32(_mm256_srli_epi32::<5>(codes), _mm256_set1_epi32(last_word));
                let words = _mm256_i32gather_epi32::<4>(set.as_ptr().cast(), indexes);
                let to_sign = _mm256_andnot_si256(codes, _mm256_set1_epi32(31));
                _mm256_movemask_ps(_mm256_castsi256_ps(_mm256_sllv_epi32(words, to_sign)))
            };
            members as u32 & ((1 << count) - 1)
        }
    }
}

#[cfg(test)]
mod tests {
    use graphite_storage::Bitmap;
    use graphite_storage::encoding::Packed;
    use rand::{Rng, SeedableRng};

    use super::*;

    struct Members<'a>(usize, usize, &'a [u64]);

    impl Job for Members<'_> {
        type Output = u32;

        #[inline(always)]
        fn run(self, probe: impl Probe) -> u32 {
            probe.members(self.0, self.1, self.2)
        }
    }

    #[test]
    fn both_kernels_agree_with_the_bitmap_at_every_width_and_offset() {
        let mut random = rand_chacha::ChaCha8Rng::seed_from_u64(1);
        for width in 0..=32 {
            let greatest = (1u64 << width) - 1;
            let codes: Vec<u64> = (0..40).map(|_| random.random_range(0..=greatest)).collect();
            let mut set = Bitmap::empty(greatest as usize + 1);
            codes.iter().step_by(3).for_each(|&code| set.insert(code as usize));
            let packed = Packed::new(greatest, codes.iter().copied());
            for start in 0..codes.len() {
                let count = LANES.min(codes.len() - start);
                let lanes = (0..count).filter(|lane| set.contains(codes[start + lane] as usize));
                let expected = lanes.fold(0, |bits, lane| bits | 1 << lane);
                for kernel in [Kernel::Simd, Kernel::Portable] {
                    let found = kernel.run(packed.slice(), Members(start, count, set.words()));
                    assert_eq!(found, expected, "{kernel:?}, width {width}, start {start}");
                }
            }
        }
    }
}

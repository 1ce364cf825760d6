//! One block of rows times a vector, in the widest instructions that the processor has.

pub(super) const LANES: usize = 8;
/// The rows that are skipped or computed together.
pub(super) const BLOCK: usize = 32;

/// One entry from each of eight rows. A row that has run out has the weight zero.
pub(super) struct Column {
    pub weights: [f64; LANES],
    pub sources: [u32; LANES],
}

#[derive(Default)]
pub(super) struct Block {
    pub diagonal: [f64; BLOCK],
    /// The columns of each slice of eight rows lie between two of these.
    pub bounds: [u32; BLOCK / LANES + 1],
}

impl Block {
    #[inline]
    fn slice<'a>(&self, slice: usize, columns: &'a [Column]) -> &'a [Column] {
        &columns[self.bounds[slice] as usize..self.bounds[slice + 1] as usize]
    }
}

type Values = [f64; BLOCK];
type Multiply = unsafe fn(&Block, &[Column], &[Values], usize, f64, &mut Values) -> bool;

/// A way to multiply that this processor supports.
#[derive(Clone, Copy)]
pub(in crate::numeric::transient) struct Instructions(Multiply);

impl Instructions {
    /// From the portable way to the fastest.
    pub fn supported() -> impl Iterator<Item = Self> {
        #[cfg(target_arch = "x86_64")]
        let special = [
            (is_x86_feature_detected!("avx2") && is_x86_feature_detected!("fma"))
                .then_some(Self(x86::avx2)),
            is_x86_feature_detected!("avx512f").then_some(Self(x86::avx512)),
        ];
        #[cfg(not(target_arch = "x86_64"))]
        let special = [None];
        [Self(portable)].into_iter().chain(special.into_iter().flatten())
    }

    pub fn best() -> Self {
        Self::supported().last().unwrap_or(Self(portable))
    }

    /// Computes the rows of the block with this `index`, and says whether any is not zero.
    ///
    /// # Safety
    /// Every source in `columns` must be below 2^31 and below the number of values in `vector`.
    #[inline]
    pub(super) unsafe fn multiply(
        self,
        block: &Block,
        columns: &[Column],
        vector: &[Values],
        index: usize,
        floor: f64,
        product: &mut Values,
    ) -> bool {
        // SAFETY: `supported` checked the processor, and the caller vouches for the sources.
        unsafe { self.0(block, columns, vector, index, floor, product) }
    }
}

fn portable(
    block: &Block,
    columns: &[Column],
    vector: &[Values],
    index: usize,
    floor: f64,
    product: &mut Values,
) -> bool {
    let (own, vector) = (&vector[index], vector.as_flattened());
    for (slice, product) in product.as_chunks_mut::<LANES>().0.iter_mut().enumerate() {
        let staying = |lane| block.diagonal[slice * LANES + lane] * own[slice * LANES + lane];
        let mut sums: [f64; LANES] = std::array::from_fn(staying);
        for column in block.slice(slice, columns) {
            for (lane, sum) in sums.iter_mut().enumerate() {
                *sum += column.weights[lane] * vector[column.sources[lane] as usize];
            }
        }
        *product = sums.map(|sum| if sum >= floor { sum } else { 0.0 });
    }
    product.iter().fold(false, |any, &value| any | (value > 0.0))
}

#[cfg(target_arch = "x86_64")]
mod x86 {
    use std::arch::x86_64::*;

    use super::{BLOCK, Block, Column, LANES, Values};

    /// # Safety
    /// As for [`super::Instructions::multiply`].
    #[target_feature(enable = "avx512f")]
    pub unsafe fn avx512(
        block: &Block,
        columns: &[Column],
        vector: &[Values],
        index: usize,
        floor: f64,
        product: &mut Values,
    ) -> bool {
        let (own, base) = (&vector[index], vector.as_ptr().cast::<f64>());
        let mut any = 0;
        for slice in 0..BLOCK / LANES {
            let first = slice * LANES;
            // SAFETY: eight values from `first` on lie in a block, and the sources in `vector`.
            unsafe {
                let diagonal = _mm512_loadu_pd(block.diagonal.as_ptr().add(first));
                let mut sums = _mm512_mul_pd(diagonal, _mm512_loadu_pd(own.as_ptr().add(first)));
                for column in block.slice(slice, columns) {
                    let sources = _mm256_loadu_si256(column.sources.as_ptr().cast());
                    let values = _mm512_i32gather_pd::<8>(sources, base);
                    sums = _mm512_fmadd_pd(_mm512_loadu_pd(column.weights.as_ptr()), values, sums);
                }
                let kept = _mm512_cmp_pd_mask::<_CMP_GE_OQ>(sums, _mm512_set1_pd(floor));
                _mm512_storeu_pd(product.as_mut_ptr().add(first), _mm512_maskz_mov_pd(kept, sums));
                any |= kept;
            }
        }
        any != 0
    }

    /// Loads the values one by one, as the gather of AVX2 is slower than that on many processors.
    ///
    /// # Safety
    /// As for [`super::Instructions::multiply`].
    #[target_feature(enable = "avx2,fma")]
    pub unsafe fn avx2(
        block: &Block,
        columns: &[Column],
        vector: &[Values],
        index: usize,
        floor: f64,
        product: &mut Values,
    ) -> bool {
        let (own, base) = (&vector[index], vector.as_ptr().cast::<f64>());
        let mut any = 0;
        for slice in 0..BLOCK / LANES {
            let halves = [slice * LANES, slice * LANES + 4];
            // SAFETY: four values from each half on lie in a block, and the sources in `vector`.
            unsafe {
                let mut sums = halves.map(|first| {
                    let diagonal = _mm256_loadu_pd(block.diagonal.as_ptr().add(first));
                    _mm256_mul_pd(diagonal, _mm256_loadu_pd(own.as_ptr().add(first)))
                });
                for column in block.slice(slice, columns) {
                    for (half, sums) in sums.iter_mut().enumerate() {
                        let value =
                            |lane: usize| *base.add(column.sources[4 * half + lane] as usize);
                        let values = _mm256_setr_pd(value(0), value(1), value(2), value(3));
                        let weights = _mm256_loadu_pd(column.weights.as_ptr().add(4 * half));
                        *sums = _mm256_fmadd_pd(weights, values, *sums);
                    }
                }
                for (first, sums) in halves.into_iter().zip(sums) {
                    let kept = _mm256_cmp_pd::<_CMP_GE_OQ>(sums, _mm256_set1_pd(floor));
                    _mm256_storeu_pd(product.as_mut_ptr().add(first), _mm256_and_pd(kept, sums));
                    any |= _mm256_movemask_pd(kept);
                }
            }
        }
        any != 0
    }
}

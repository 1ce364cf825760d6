//! One block of rows times a vector, in the widest instructions that the processor has.

use super::layout::{BLOCK, LANES, Layout};

pub(super) type Block = [f64; BLOCK];
type Multiply = unsafe fn(&Layout, usize, &[f64], f64, &mut Block) -> bool;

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

    /// Computes the rows of a block, sets those below `floor` to zero, and says whether any is left.
    #[inline]
    pub(super) fn multiply(
        self,
        layout: &Layout,
        block: usize,
        vector: &[Block],
        floor: f64,
        product: &mut Block,
    ) -> bool {
        assert!(vector.len() == layout.block_count());
        // SAFETY: `supported` checked the processor, and the vector has the size of the layout.
        unsafe { self.0(layout, block, vector.as_flattened(), floor, product) }
    }
}

fn portable(
    layout: &Layout,
    block: usize,
    vector: &[f64],
    floor: f64,
    product: &mut Block,
) -> bool {
    for (slice, product) in product.as_chunks_mut::<LANES>().0.iter_mut().enumerate() {
        let (runs, gathers) = layout.slice(block, slice);
        let mut sums = [0.0; LANES];
        let mut add = |weights: u32, values: &[f64]| {
            let terms = layout.octets()[weights as usize].0.iter().zip(values);
            sums.iter_mut().zip(terms).for_each(|(sum, (weight, value))| *sum += weight * value);
        };
        for run in runs {
            add(run.weights, &vector[run.start as usize..][..LANES]);
        }
        for gather in gathers {
            add(gather.weights, &gather.sources.map(|source| vector[source as usize]));
        }
        *product = sums.map(|sum| if sum >= floor { sum } else { 0.0 });
    }
    product.iter().fold(false, |any, &value| any | (value > 0.0))
}

#[cfg(target_arch = "x86_64")]
mod x86 {
    use std::arch::x86_64::*;

    use super::{Block, LANES, Layout};

    /// # Safety
    /// `vector` must have the blocks of `layout`.
    #[target_feature(enable = "avx512f")]
    pub unsafe fn avx512(
        layout: &Layout,
        block: usize,
        vector: &[f64],
        floor: f64,
        product: &mut Block,
    ) -> bool {
        let (octets, vector, mut any) = (layout.octets().as_ptr(), vector.as_ptr(), 0);
        for (slice, product) in product.as_chunks_mut::<LANES>().0.iter_mut().enumerate() {
            let (runs, gathers) = layout.slice(block, slice);
            let mut sums = _mm512_setzero_pd();
            // SAFETY: a layout names only its own octets, and only sources inside its blocks.
            unsafe {
                let weights = |octet: u32| _mm512_loadu_pd(octets.add(octet as usize).cast());
                for run in runs {
                    let values = _mm512_loadu_pd(vector.add(run.start as usize));
                    sums = _mm512_fmadd_pd(weights(run.weights), values, sums);
                }
                for gather in gathers {
                    let sources = _mm256_loadu_si256(gather.sources.as_ptr().cast());
                    let values = _mm512_i32gather_pd::<8>(sources, vector);
                    sums = _mm512_fmadd_pd(weights(gather.weights), values, sums);
                }
                let kept = _mm512_cmp_pd_mask::<_CMP_GE_OQ>(sums, _mm512_set1_pd(floor));
                _mm512_storeu_pd(product.as_mut_ptr(), _mm512_maskz_mov_pd(kept, sums));
                any |= kept;
            }
        }
        any != 0
    }

    /// Gathers by single loads, as the instruction of AVX2 is slower than that on many processors.
    ///
    /// # Safety
    /// `vector` must have the blocks of `layout`.
    #[target_feature(enable = "avx2,fma")]
    pub unsafe fn avx2(
        layout: &Layout,
        block: usize,
        vector: &[f64],
        floor: f64,
        product: &mut Block,
    ) -> bool {
        let (octets, vector, mut any) = (layout.octets().as_ptr(), vector.as_ptr(), 0);
        for (slice, product) in product.as_chunks_mut::<LANES>().0.iter_mut().enumerate() {
            let (runs, gathers) = layout.slice(block, slice);
            let mut halves = [(0, _mm256_setzero_pd()), (4, _mm256_setzero_pd())];
            // SAFETY: a layout names only its own octets, and only sources inside its blocks.
            unsafe {
                let weights = |octet: u32, lane| {
                    _mm256_loadu_pd(octets.add(octet as usize).cast::<f64>().add(lane))
                };
                for run in runs {
                    for (lane, sums) in &mut halves {
                        let values = _mm256_loadu_pd(vector.add(run.start as usize + *lane));
                        *sums = _mm256_fmadd_pd(weights(run.weights, *lane), values, *sums);
                    }
                }
                for gather in gathers {
                    for (lane, sums) in &mut halves {
                        let value =
                            |more: usize| *vector.add(gather.sources[*lane + more] as usize);
                        let values = _mm256_setr_pd(value(0), value(1), value(2), value(3));
                        *sums = _mm256_fmadd_pd(weights(gather.weights, *lane), values, *sums);
                    }
                }
                for (lane, sums) in halves {
                    let kept = _mm256_cmp_pd::<_CMP_GE_OQ>(sums, _mm256_set1_pd(floor));
                    _mm256_storeu_pd(product.as_mut_ptr().add(lane), _mm256_and_pd(kept, sums));
                    any |= _mm256_movemask_pd(kept);
                }
            }
        }
        any != 0
    }
}

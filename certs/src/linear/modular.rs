//! Linear independence modulo a prime. Vectors that are independent there are independent over the
//! fractions, since a determinant that is not zero modulo a prime is not zero.

use std::collections::BTreeSet;

use dashu_base::UnsignedAbs;

use super::Rejection;
use super::budget::Budget;
use crate::Rational;

/// What a product modulo the prime costs, for the [`Budget`].
const PRODUCT_COST: u64 = 4;
/// What keeping an entry costs. The limit on work thereby limits memory, to 1.6 GB.
const STORAGE_COST: u64 = 500;

#[derive(Clone, Copy)]
pub(super) struct Prime(u64);

impl Prime {
    /// Miller-Rabin, for which the first twelve primes as bases leave no doubt below 2^64.
    pub fn new(prime: u64) -> Result<Self, Rejection> {
        const BASES: [u64; 12] = [2, 3, 5, 7, 11, 13, 17, 19, 23, 29, 31, 37];
        let candidate = Self(prime);
        let passes = |base| {
            let twos = (prime - 1).trailing_zeros();
            let power = |halvings| candidate.power(base, (prime - 1) >> halvings);
            power(twos) == 1 || (1..=twos).any(|halvings| power(halvings) == prime - 1)
        };
        if BASES.contains(&prime) || (prime >= 2 && BASES.into_iter().all(passes)) {
            return Ok(candidate);
        }
        Err(Rejection::NotPrime { number: prime })
    }

    /// `sum + left · right`.
    fn add_product(self, sum: u64, left: u64, right: u64) -> u64 {
        ((u128::from(sum) + u128::from(left) * u128::from(right)) % u128::from(self.0)) as u64
    }

    fn product(self, left: u64, right: u64) -> u64 {
        self.add_product(0, left, right)
    }

    fn power(self, base: u64, exponent: u64) -> u64 {
        (0..u64::BITS).rev().fold(1, |power, bit| {
            let square = self.product(power, power);
            if (exponent >> bit) & 1 == 1 { self.product(square, base) } else { square }
        })
    }

    fn inverse(self, value: u64) -> u64 {
        if value == 1 { 1 } else { self.power(value, self.0 - 2) }
    }

    pub fn residue(self, value: &Rational) -> Result<u64, Rejection> {
        let denominator = value.denominator() % self.0;
        if denominator == 0 {
            return Err(Rejection::PrimeInDenominator { prime: self.0, value: value.clone() });
        }
        let size =
            self.product(value.numerator().unsigned_abs() % self.0, self.inverse(denominator));
        Ok(if *value < Rational::ZERO { self.product(size, self.0 - 1) } else { size })
    }
}

/// Places and residues.
pub(super) type Vector = Vec<(usize, u64)>;

/// Gaussian elimination, one vector at a time.
pub(super) struct Independent {
    prime: Prime,
    /// What was left of each vector after elimination, scaled so that its first entry is 1.
    pub remainders: Vec<Vector>,
    /// For each place, the remainder that starts there.
    starting_at: Vec<Option<usize>>,
    sums: Vec<u64>,
    /// Includes every place where `sums` is not zero.
    pending: BTreeSet<usize>,
}

impl Independent {
    pub fn new(prime: Prime, length: usize) -> Self {
        let (remainders, pending) = Default::default();
        Self { prime, remainders, starting_at: vec![None; length], sums: vec![0; length], pending }
    }

    /// Takes in the sum of the products `(place, left, right)`, if the earlier vectors do not span it.
    pub fn insert(
        &mut self,
        products: Vec<(usize, u64, u64)>,
        budget: &mut Budget,
    ) -> Result<bool, Rejection> {
        let Self { prime, remainders, starting_at, sums, pending } = self;
        for (place, left, right) in products {
            sums[place] = prime.add_product(sums[place], left, right);
            pending.insert(place);
        }
        let mut remainder = Vector::new();
        while let Some(place) = pending.pop_first() {
            match (std::mem::take(&mut sums[place]), starting_at[place]) {
                (0, _) => {}
                (value, None) => remainder.push((place, value)),
                (value, Some(earlier)) => {
                    budget.spend(PRODUCT_COST * remainders[earlier].len() as u64)?;
                    for &(later, entry) in &remainders[earlier][1..] {
                        if sums[later] == 0 {
                            pending.insert(later);
                        }
                        sums[later] = prime.add_product(sums[later], prime.0 - value, entry);
                    }
                }
            }
        }
        let Some(&(start, lead)) = remainder.first() else { return Ok(false) };
        budget.spend(STORAGE_COST * remainder.len() as u64)?;
        let scale = prime.inverse(lead);
        remainder.iter_mut().for_each(|(_, value)| *value = prime.product(*value, scale));
        starting_at[start] = Some(remainders.len());
        remainders.push(remainder);
        Ok(true)
    }
}

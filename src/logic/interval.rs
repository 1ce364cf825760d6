//! The time bounds of temporal operators.

use dashu_int::IBig;
use markcert_certs::Rational;

/// A set of times, or of step counts, between two ends that are not negative.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Interval {
    /// The earlier end.
    pub lower: Rational,
    /// Whether the earlier end is left out.
    pub lower_open: bool,
    /// The later end, or `None` for infinity.
    pub upper: Option<Rational>,
    /// Whether a finite later end is left out.
    pub upper_open: bool,
}

impl Interval {
    /// All times: an operator without a bound.
    pub const ALL: Self =
        Self { lower: Rational::ZERO, lower_open: false, upper: None, upper_open: false };

    /// `<=upper`
    pub fn up_to(upper: Rational) -> Self {
        Self { upper: Some(upper), ..Self::ALL }
    }

    /// `>=lower`
    pub fn at_least(lower: Rational) -> Self {
        Self { lower, ..Self::ALL }
    }

    /// `[lower,upper]`
    pub fn between(lower: Rational, upper: Rational) -> Self {
        Self { lower, upper: Some(upper), ..Self::ALL }
    }

    /// `[time,time]`
    pub fn at(time: Rational) -> Self {
        Self::between(time.clone(), time)
    }

    /// Whether it holds the time 0.
    pub fn starts_at_zero(&self) -> bool {
        self.lower.is_zero() && !self.lower_open
    }

    /// Whether it holds every time.
    pub fn is_all(&self) -> bool {
        self.starts_at_zero() && self.upper.is_none()
    }

    /// Whether it holds no time.
    pub fn is_empty(&self) -> bool {
        let open = self.lower_open || self.upper_open;
        self.upper.as_ref().is_some_and(|end| *end < self.lower || open && *end == self.lower)
    }

    /// Whether it holds this time.
    pub fn contains(&self, time: &Rational) -> bool {
        let after = |early, late, open: bool| late > early || !open && late == early;
        after(&self.lower, time, self.lower_open)
            && self.upper.as_ref().is_none_or(|upper| after(time, upper, self.upper_open))
    }

    /// The closed interval with whole ends that holds the same step counts. It may be empty.
    pub fn in_steps(&self) -> Self {
        let lower =
            if self.lower_open { self.lower.floor() + IBig::ONE } else { self.lower.ceil() };
        let last =
            |end: &Rational| if self.upper_open { end.ceil() - IBig::ONE } else { end.floor() };
        let upper = self.upper.as_ref().map(|end| last(end).into());
        Self { lower: lower.into(), upper, ..Self::ALL }
    }
}

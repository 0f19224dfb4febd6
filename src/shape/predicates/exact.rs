//! Exact answers about doubles: a floating-point filter first, big integers near a tie.

use std::cmp::Ordering;
use std::ops::{Add, Div, Mul, Sub};

use num_bigint::{BigInt, Sign};

/// The exact sign of a polynomial in finite doubles, as an [`Ordering`] against zero.
///
/// In `sign!(|n| n(a) * n(b) - n(c))` the expression is evaluated with [`Rough`] numbers, and
/// again with [`Exact`] ones if that leaves a doubt.
macro_rules! sign {
    (|$n:ident| $polynomial:expr) => {{
        let $n = $crate::shape::predicates::exact::Rough::from;
        $polynomial.sign().unwrap_or_else(|| {
            let $n = $crate::shape::predicates::exact::Exact::from;
            $polynomial.sign()
        })
    }};
}
pub(crate) use sign;

/// What a polynomial can be evaluated in.
pub trait Number:
    Clone
    + From<f64>
    + Add<Output = Self>
    + Sub<Output = Self>
    + Mul<Output = Self>
    + Div<Output = Self>
{
    fn known_sign(&self) -> Option<Ordering>;

    fn squared(self) -> Self {
        self.clone() * self
    }
}

impl Number for Rough {
    fn known_sign(&self) -> Option<Ordering> {
        self.sign()
    }
}

impl Number for Exact {
    fn known_sign(&self) -> Option<Ordering> {
        Some(self.sign())
    }
}

pub fn sum<N: Number>(terms: impl Iterator<Item = N>) -> N {
    terms.reduce(N::add).unwrap_or_else(|| N::from(0.0))
}

/// A double, and a bound on its distance from the true value.
#[derive(Clone, Copy)]
pub struct Rough {
    value: f64,
    error: f64,
}

impl Rough {
    /// The sign, if it is certain. After an overflow it never is.
    pub fn sign(self) -> Option<Ordering> {
        let certain = self.value.abs() > self.error || self.error == 0.0;
        self.value.partial_cmp(&0.0).filter(|_| certain)
    }

    /// The least and the greatest that the true value may be.
    pub fn range(self) -> (f64, f64) {
        (sub_down(self.value, self.error), sub_up(self.value, -self.error))
    }

    /// The same for its absolute value. After an overflow they are 0 and infinity, never NaN.
    pub fn magnitude(self) -> (f64, f64) {
        let (least, most) = Self { value: self.value.abs(), ..self }.range();
        (if least > 0.0 { least } else { 0.0 }, most.min(f64::INFINITY))
    }

    fn is_zero(self) -> bool {
        self.value == 0.0 && self.error == 0.0
    }

    /// The last factor covers the rounding of the error term itself.
    fn rounded(value: f64, inherited: f64) -> Self {
        let error = (inherited + value.abs() * f64::EPSILON) * (1.0 + 8.0 * f64::EPSILON);
        Self { value, error }
    }
}

impl From<f64> for Rough {
    fn from(value: f64) -> Self {
        Self { value, error: 0.0 }
    }
}

impl Add for Rough {
    type Output = Self;
    fn add(self, other: Self) -> Self {
        Self::rounded(self.value + other.value, self.error + other.error)
    }
}

impl Sub for Rough {
    type Output = Self;
    fn sub(self, other: Self) -> Self {
        Self::rounded(self.value - other.value, self.error + other.error)
    }
}

impl Mul for Rough {
    type Output = Self;
    fn mul(self, other: Self) -> Self {
        if self.is_zero() || other.is_zero() {
            return Self::from(0.0);
        }
        let spread =
            self.value.abs() * other.error + (other.value.abs() + other.error) * self.error;
        // A product, unlike a sum, can lose digits to underflow.
        Self::rounded(self.value * other.value, spread + f64::MIN_POSITIVE)
    }
}

impl Div for Rough {
    type Output = Self;
    fn div(self, other: Self) -> Self {
        if self.is_zero() {
            return self;
        }
        let quotient = self.value / other.value;
        let spread = self.error + quotient.abs() * other.error + f64::MIN_POSITIVE;
        let least_divisor = (other.value.abs() - other.error).max(0.0);
        Self::rounded(quotient, spread / least_divisor + f64::MIN_POSITIVE)
    }
}

/// `mantissa * 2^exponent`.
#[derive(Clone)]
pub struct Exact {
    mantissa: BigInt,
    exponent: i32,
}

impl Exact {
    pub fn sign(&self) -> Ordering {
        self.mantissa.sign().cmp(&Sign::NoSign)
    }

    /// The same number, with a mantissa that is odd or zero.
    fn reduced(self) -> Self {
        match self.mantissa.trailing_zeros() {
            Some(zeros) => {
                Self { mantissa: self.mantissa >> zeros, exponent: self.exponent + zeros as i32 }
            }
            None => Self { exponent: 0, ..self },
        }
    }

    fn aligned(self, other: Self, combine: fn(BigInt, BigInt) -> BigInt) -> Self {
        let exponent = self.exponent.min(other.exponent);
        let shifted = |n: Self| n.mantissa << n.exponent.abs_diff(exponent);
        Self { mantissa: combine(shifted(self), shifted(other)), exponent }
    }
}

impl From<f64> for Exact {
    fn from(value: f64) -> Self {
        let (fraction, exponent) = libm::frexp(value);
        let mantissa = (fraction * (1u64 << 53) as f64) as i64;
        let zeros = mantissa.trailing_zeros().min(53);
        Self { mantissa: (mantissa >> zeros).into(), exponent: exponent - 53 + zeros as i32 }
    }
}

impl Add for Exact {
    type Output = Self;
    fn add(self, other: Self) -> Self {
        self.aligned(other, |a, b| a + b)
    }
}

impl Sub for Exact {
    type Output = Self;
    fn sub(self, other: Self) -> Self {
        self.aligned(other, |a, b| a - b)
    }
}

impl Mul for Exact {
    type Output = Self;
    fn mul(self, other: Self) -> Self {
        Self { mantissa: self.mantissa * other.mantissa, exponent: self.exponent + other.exponent }
    }
}

/// Only for a divisor that is not zero, and a quotient that is itself a polynomial in doubles.
impl Div for Exact {
    type Output = Self;
    fn div(self, other: Self) -> Self {
        let other = other.reduced();
        Self { mantissa: self.mantissa / other.mantissa, exponent: self.exponent - other.exponent }
            .reduced()
    }
}

/// Twice the area of a triangle, positive if its corners run anticlockwise.
pub fn twice_area<N: Number>(n: impl Fn(f64) -> N, a: [f64; 2], b: [f64; 2], c: [f64; 2]) -> N {
    let step = |to: [f64; 2], axis: usize| n(to[axis]) - n(a[axis]);
    step(b, 0) * step(c, 1) - step(b, 1) * step(c, 0)
}

/// `Greater` if `c` is to the left of the line from `a` to `b`, and `Equal` if it is on it.
pub fn orientation(a: [f64; 2], b: [f64; 2], c: [f64; 2]) -> Ordering {
    // Shewchuk's test is exact unless it underflows. Coordinates above this are multiples of
    // 2^-385, so that even its error bounds on their products are normal numbers.
    const TINY: f64 = 1e-100;
    if [a, b, c].as_flattened().iter().any(|&v| v.abs() < TINY && v != 0.0) {
        return sign!(|n| twice_area(n, a, b, c));
    }
    let [a, b, c] = [a, b, c].map(|[x, y]| robust::Coord { x, y });
    (robust::orient2d(a, b, c) + 0.0).total_cmp(&0.0)
}

/// `a - b` as its rounded value and the remainder (Knuth's two-sum). Such pairs compare as the
/// true differences do.
pub fn difference(a: f64, b: f64) -> (f64, f64) {
    let rounded = a - b;
    let b_seen = a - rounded;
    (rounded, (a - (rounded + b_seen)) + (b_seen - b))
}

/// The greatest double that is not above `a - b`.
pub fn sub_down(a: f64, b: f64) -> f64 {
    let (rounded, rest) = difference(a, b);
    if rest < 0.0 { rounded.next_down() } else { rounded }
}

/// The least double that is not below `a - b`.
pub fn sub_up(a: f64, b: f64) -> f64 {
    0.0 - sub_down(b, a)
}

/// The tightest bounds, minima then maxima, that hold all within `reach` of `centre` on each axis.
pub fn around(centre: &[f64], reach: f64) -> impl Iterator<Item = f64> {
    let minima = centre.iter().map(move |&c| sub_down(c, reach));
    minima.chain(centre.iter().map(move |&c| sub_up(c, -reach)))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn signs_agree_with_integer_arithmetic_at_every_scale() {
        let mut rng = fastrand::Rng::with_seed(1);
        for _ in 0..20_000 {
            let a = rng.i64(1 << 40..1 << 52);
            let [b, c, d] = [(); 3].map(|()| a + rng.i64(-2..=2));
            let expected = (i128::from(a) * i128::from(b)).cmp(&(i128::from(c) * i128::from(d)));
            let scale = libm::ldexp(1.0, rng.i32(-1074..900));
            let [a, b, c, d] = [a, b, c, d].map(|v| v as f64 * scale);
            assert_eq!(sign!(|n| n(a) * n(b) - n(c) * n(d)), expected);
        }
    }

    #[test]
    fn directed_rounding_moves_only_inexact_results() {
        assert_eq!((sub_down(3.0, 1.0), sub_up(3.0, 1.0)), (2.0, 2.0));
        assert_eq!((sub_down(1.0, 1e-30), sub_up(1.0, 1e-30)), (1f64.next_down(), 1.0));
        assert_eq!((sub_down(1e-30, -1.0), sub_up(1e-30, -1.0)), (1.0, 1f64.next_up()));
    }
}

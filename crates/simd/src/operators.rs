/// Implements the arithmetic operators of a vector type from its `plus`, `minus`, `times` and `over`.
macro_rules! operators {
    ($vector:ty) => {
        operators!($vector, Add, add, plus);
        operators!($vector, Sub, sub, minus);
        operators!($vector, Mul, mul, times);
        operators!($vector, Div, div, over);

        impl std::ops::Neg for $vector {
            type Output = Self;
            #[inline(always)]
            fn neg(self) -> Self {
                self.times(Self::splat(-1.0))
            }
        }

        impl std::ops::AddAssign for $vector {
            #[inline(always)]
            fn add_assign(&mut self, other: Self) {
                *self = self.plus(other);
            }
        }

        impl std::ops::SubAssign for $vector {
            #[inline(always)]
            fn sub_assign(&mut self, other: Self) {
                *self = self.minus(other);
            }
        }
    };
    ($vector:ty, $operator:ident, $method:ident, $implementation:ident) => {
        impl std::ops::$operator for $vector {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                self.$implementation(other)
            }
        }

        impl std::ops::$operator<f64> for $vector {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: f64) -> Self {
                self.$implementation(Self::splat(other))
            }
        }
    };
}

/// Defines methods that combine two vectors, each through the calling module's `zip!` and the given operation.
macro_rules! binary {
    ($($method:ident: $operation:expr),+ $(,)?) => {$(
        #[inline(always)]
        fn $method(self, other: Self) -> Self {
            zip!(self, other, $operation)
        }
    )+};
}

/// Gives a vector type the exponential and logarithm of [`crate::math`].
macro_rules! transcendentals {
    () => {
        #[inline(always)]
        fn exp(self) -> Self {
            crate::math::exp(self)
        }

        #[inline(always)]
        fn ln(self) -> Self {
            crate::math::ln(self)
        }
    };
}

//! Struct update syntax for other crates.

/// `updated!(Settings { seed: 1, ..other })` is that expression, which Rust allows for a `#[non_exhaustive]` struct only
/// inside its own crate.
#[macro_export]
macro_rules! updated {
    ($kind:path { ..$base:expr }) => {{
        let base: $kind = $base;
        base
    }};
    ($kind:path { $field:ident, $($rest:tt)* }) => {
        $crate::updated!($kind { $field: $field, $($rest)* })
    };
    ($kind:path { $field:ident: $value:expr, $($rest:tt)* }) => {{
        let value = $value;
        let mut updated = $crate::updated!($kind { $($rest)* });
        updated.$field = value;
        updated
    }};
}

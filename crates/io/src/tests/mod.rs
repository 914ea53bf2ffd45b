//! The numerics with files and coordinate systems behind them.

mod placement;
mod responses;
mod results;
